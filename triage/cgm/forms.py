from datetime import time
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from vitara.people.models import Patient
from vitara.web.filters import MomentField
from vitara.web.forms import DateInput, PageForm


class PeriodForm(PageForm, forms.Form):
    """Dates are the patient's local days, both included."""

    start = MomentField(label=_("From"), time_of_day=time.min, required=False, widget=DateInput())
    end = MomentField(label=_("Until"), time_of_day=time.max, required=False, widget=DateInput())

    def __init__(self, data: Any, *, patient: Patient) -> None:
        super().__init__(data)
        self.zone = patient.zone

    def full_clean(self) -> None:
        with timezone.override(self.zone):
            super().full_clean()

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end < start:
            self.add_error("end", _("The end is before the start."))

    def checked(self) -> dict[str, Any]:
        if not self.is_valid():
            raise ValidationError(self.errors.as_data())
        return self.cleaned_data
