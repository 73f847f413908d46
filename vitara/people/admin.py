from typing import Any, ClassVar

from django.contrib import admin
from django.contrib.auth.admin import UserAdmin as DjangoUserAdmin
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from vitara.audit.admin_bases import AuditedAdmin
from vitara.people import services
from vitara.people.access import signed_in
from vitara.people.forms import BasePatientForm
from vitara.people.models import CareLink, Patient, User
from vitara.people.roles import Role


@admin.register(User)
class UserAdmin(AuditedAdmin[User], DjangoUserAdmin[User]):
    list_display = ["username", "full_name", "role", "email", "is_active", "last_login"]
    list_filter = ["role", "is_active"]
    search_fields = ["username", "email", "external_id"]
    filter_horizontal = []
    contact = (_("Contact"), {"fields": ["full_name", "email", "phone", "external_id"]})
    fieldsets: ClassVar[Any] = [(None, {"fields": ["username", "password", "role", "is_active"]}), contact]
    add_fieldsets: Any = [
        (None, {"fields": ["username", "role", "usable_password", "password1", "password2"]}),
        contact,
    ]

    def has_change_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        return obj is None or services.may_manage(signed_in(request), obj.role)

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        return False

    def get_fieldsets(self, request: HttpRequest, obj: User | None = None) -> Any:
        if not self.has_change_permission(request, obj):  # A read-only page would print the password hash.
            return [(None, {"fields": ["username", "role", "is_active"]}), self.contact]
        return super().get_fieldsets(request, obj)

    def formfield_for_choice_field(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        roles = [choice for choice in Role.choices if services.may_manage(signed_in(request), choice[0])]
        return super().formfield_for_choice_field(db_field, request, choices=[("", "---------"), *roles])

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        services.save_user(obj, actor=signed_in(request))

    @transaction.atomic
    def user_change_password(self, request: HttpRequest, id: str, form_url: str = "") -> HttpResponse:
        response = super().user_change_password(request, id, form_url)
        if response.status_code == 302 and (user := self.get_object(request, id)):
            services.record_password_change(user, actor=signed_in(request))
        return response


@admin.register(Patient)
class PatientAdmin(AuditedAdmin[Patient]):
    form = BasePatientForm
    list_display = ["name", "record_number", "assigned_clinician", "is_active", "enrolled_at"]
    list_filter = ["is_active"]
    list_select_related = ["assigned_clinician"]
    search_fields = ["last_name"]  # Shows the box; get_search_results does the searching.
    search_help_text = _("A name or an MRN.")
    patient_field = "pk"

    @admin.display(description=_("name"), ordering="name_order")
    def name(self, patient: Patient) -> str:
        return f"{patient.last_name}, {patient.first_name}"

    @admin.display(description=_("MRN"), ordering="mrn_order")
    def record_number(self, patient: Patient) -> str:
        return str(patient.mrn)

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[QuerySet[Patient], bool]:
        return (queryset.matching(search_term) if search_term else queryset), False

    def has_delete_permission(self, request: HttpRequest, obj: Patient | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Patient, form: Any, change: bool) -> None:
        services.save_patient(obj, actor=signed_in(request))


@admin.register(CareLink)
class CareLinkAdmin(AuditedAdmin[CareLink]):
    list_display = ["user", "patient", "created_at"]
    list_select_related = ["user", "patient"]
    autocomplete_fields = ["user", "patient"]
    search_fields = ["user__username"]
    patient_field = "patient_id"
