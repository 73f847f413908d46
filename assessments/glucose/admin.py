from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from assessments.glucose.models import Assessment, PersonalTreatment, ProtocolSettings, Term
from assessments.glucose.services import make_room_for_default
from vitara.audit.admin_bases import AuditedAdmin, ReadOnlyAdmin
from vitara.web.admin_settings import FixedRowsAdmin


@admin.register(ProtocolSettings)
class ProtocolSettingsAdmin(FixedRowsAdmin[ProtocolSettings]):
    list_display = [
        "__str__",
        "treatment_wait",
        "check_wait",
        "high_wait",
        "most_treatments",
        "most_checks",
        "grams",
    ]


@admin.register(PersonalTreatment)
class PersonalTreatmentAdmin(AuditedAdmin[PersonalTreatment]):
    patient_field = "patient_id"
    list_display = ["patient", "grams"]
    list_select_related = ["patient"]
    autocomplete_fields = ["patient"]


class TermForm(forms.ModelForm[Term]):
    def _get_validation_exclusions(self) -> set[str]:
        """A new default takes over from the old one, so that is no clash."""
        return {"is_default", *self.errors}


@admin.register(Term)
class TermAdmin(AuditedAdmin[Term]):
    form = TermForm
    list_display = ["name", "is_default"]

    def save_model(self, request: HttpRequest, obj: Term, form: Any, change: bool) -> None:
        make_room_for_default(obj)
        super().save_model(request, obj, form, change)


@admin.register(Assessment)
class AssessmentAdmin(ReadOnlyAdmin[Assessment]):
    list_display = ["timestamp", "patient", "user", "initial_reading", "unit", "type", "outcome", "term"]
    list_filter = ["type", "outcome", "term"]
    list_select_related = ["patient", "user", "term"]
    exclude = ["key", "parameters", "steps", "readings"]
