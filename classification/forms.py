from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelect
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from classification.kinds import ACCEPTED, Kind, Measurement
from classification.models import GlucoseRange, RangeRow
from classification.selectors import has_own_set
from classification.services import check_room
from vitara.people.models import Patient

# A pressure is typed into one box, so a refusal says which of its numbers is meant.
PRESSURE_PARTS = {"systolic": _("Top number:"), "diastolic": _("Bottom number:")}


class ScopeForm(forms.Form):
    scope = forms.ModelChoiceField(
        Patient.objects.all(),
        label=_("Ranges for"),
        required=False,
        widget=AutocompleteSelect(GlucoseRange._meta.get_field("patient"), admin.site),
    )


class TrialForm(forms.Form):
    """The "try a value" box."""

    value = forms.CharField(label=_("Try a value"), max_length=20)
    unit = forms.ChoiceField(label=_("Unit"), required=False)

    def __init__(self, *args: Any, kind: Kind, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.kind = kind
        fields: dict[str, Any] = self.fields
        fields["unit"].choices = [(unit.value, unit.label) for unit in ACCEPTED[kind]]
        fields["value"].widget.attrs["placeholder"] = "120/80" if kind == Kind.BLOOD_PRESSURE else ""

    def clean(self) -> dict[str, Any]:
        if self.errors:
            return {}
        value, unit = self.cleaned_data["value"], self.cleaned_data["unit"]
        systolic, _slash, diastolic = value.partition("/")
        if self.kind == Kind.BLOOD_PRESSURE and not (systolic.strip() and diastolic.strip()):
            raise ValidationError(_("Enter both numbers, such as 120/80."))
        try:
            return {
                "tried": Measurement.parse(
                    self.kind, value=value, unit=unit, systolic=systolic, diastolic=diastolic
                )
            }
        except ValidationError as refusal:
            raise ValidationError(
                [
                    f"{PRESSURE_PARTS.get(name, '')} {' '.join(why)}".strip()
                    for name, why in refusal.message_dict.items()
                ]
            ) from None


class RangeForm(forms.ModelForm[RangeRow]):
    replaces_global = forms.BooleanField(
        label=_("Replace the whole global set for this patient"),
        required=False,
        help_text=_(
            "A patient's first own row replaces every global row for them. Copying the global set is safer."
        ),
    )

    def clean(self) -> dict[str, Any] | None:
        patient, table = self.cleaned_data.get("patient"), type(self.instance)
        if self.instance.pk is None:
            check_room(table(patient=patient))
        if patient and not has_own_set(table, patient) and not self.cleaned_data["replaces_global"]:
            self.add_error("replaces_global", _("This is the patient's first row. Tick the box to go ahead."))
        return super().clean()

    def _post_clean(self) -> None:
        # A refused bound or patient would reach the model as an empty one, and be blamed for an overlap.
        if self.errors.keys() <= {"replaces_global"}:
            super()._post_clean()  # type: ignore[misc]
