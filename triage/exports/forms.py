from django import forms
from django.utils.translation import gettext_lazy as _

from classification.kinds import Kind
from triage.cgm.forms import PeriodForm


class ExportForm(PeriodForm):
    kind = forms.ChoiceField(label=_("Vital"), choices=[("", _("All vitals")), *Kind.choices], required=False)
    file_type = forms.ChoiceField(
        label=_("File type"),
        choices=[("csv", "CSV"), ("xlsx", _("Excel workbook")), ("fhir", _("FHIR Bundle"))],
        widget=forms.RadioSelect,
        initial="csv",
        required=False,
    )
