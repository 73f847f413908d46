from typing import Any

from django import forms
from django.contrib.auth import forms as auth_forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from vitara.environment import time_zones
from vitara.people.models import Condition, Patient, User
from vitara.people.roles import LINKABLE, STAFF, Role
from vitara.web.forms import DateInput, PageForm


class LoginForm(PageForm, auth_forms.AuthenticationForm):
    pass


class PasswordChangeForm(PageForm, auth_forms.PasswordChangeForm):
    pass


class PasswordResetForm(PageForm, auth_forms.PasswordResetForm):
    def get_users(self, email: str) -> Any:
        # Django skips users with no password yet; here this is how they get their first.
        return User.objects.filter(email__iexact=email, is_active=True)


class SetPasswordForm(PageForm, auth_forms.SetPasswordForm):  # type: ignore[type-arg]
    pass


class BasePatientForm(forms.ModelForm[Patient]):
    conditions = forms.MultipleChoiceField(
        label=_("Conditions"), required=False, widget=forms.CheckboxSelectMultiple
    )
    time_zone = forms.ChoiceField(
        label=_("Time zone"),
        choices=lambda: [(name, name) for name in sorted(time_zones())],
        help_text=_("Where the patient lives. It decides when their day begins."),
    )

    class Meta:
        model = Patient
        fields = [
            "first_name", "last_name", "mrn", "date_of_birth", "sex", "phone", "time_zone", "glucose_unit",
            "assigned_clinician", "supervising_physician", "user", "external_id", "conditions", "is_active",
        ]  # fmt: skip
        widgets = {"date_of_birth": DateInput}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: dict[str, Any] = self.fields
        patient = self.instance
        self.initial.setdefault("time_zone", patient.time_zone)
        # Conditions that came through the API stay on offer, so that saving does not drop them.
        others = [(name, name) for name in patient.conditions if name not in Condition.values]
        fields["conditions"].choices = [*Condition.choices, *others]
        for name in ("assigned_clinician", "supervising_physician"):
            current = Q(pk=getattr(patient, f"{name}_id"))
            fields[name].queryset = User.objects.filter(Q(is_active=True, role__in=STAFF) | current)
        free = Q(own_record=None, role=Role.PATIENT, is_active=True)
        fields["user"].queryset = User.objects.filter(free | Q(pk=patient.user_id))


class PatientForm(PageForm, BasePatientForm):
    pass


class UserChoiceField(forms.ModelChoiceField[User]):
    def label_from_instance(self, user: User) -> str:
        return f"{user} ({user.username}, {user.get_role_display()})"


class CareLinkForm(PageForm, forms.Form):
    user = UserChoiceField(User.objects.none(), label=_("Carer, support worker or clinician"))

    def __init__(self, *args: Any, patient: Patient, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["user"]
        field.queryset = User.objects.active(LINKABLE).exclude(care_links__patient=patient)
