from django import forms

from assessments.common.services import digest, new_visit
from assessments.pressure.questions import QUESTIONS
from triage.observations.forms import number_field
from vitara.web.forms import PageForm


class PressureForm(PageForm, forms.Form):
    systolic = number_field(QUESTIONS["systolic"].label)
    diastolic = number_field(QUESTIONS["diastolic"].label)
    pulse = number_field(QUESTIONS["pulse"].label, required=False)
    visit = forms.CharField(max_length=40, widget=forms.HiddenInput, initial=new_visit)

    @property
    def client_id(self) -> str:
        return f"form-{digest(self.cleaned_data)}"
