from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from assessments.common import withdrawal
from assessments.common.models import Assessment, Score
from assessments.common.views import open_assessment
from vitara.people.access import SignedInRequest, allow
from vitara.people.roles import EVERYONE
from vitara.web.errors import ConflictError
from vitara.web.forms import PageForm, note_field, posted


class WithdrawalForm(PageForm, forms.Form):
    reason = note_field(_("What was wrong?"), required=True)
    void_readings = forms.BooleanField(label=_("These readings are wrong too: void them"), required=False)


@allow(EVERYONE)
def withdraw(request: SignedInRequest, patient_id: int, pk: int, model: type[Assessment]) -> HttpResponse:
    assessment = open_assessment(request, model, patient_id, pk)
    if not assessment.can_be_withdrawn_by(request.user):
        raise PermissionDenied
    # A guided pressure is nothing but its readings.
    form = WithdrawalForm(posted(request), initial={"void_readings": not isinstance(assessment, Score)})
    if form.is_valid():
        try:
            withdrawal.withdraw(assessment, **form.cleaned_data, actor=request.user)
        except ConflictError as conflict:
            messages.info(request, str(conflict))
    if assessment.withdrawn_at:
        return redirect(assessment)
    readings = withdrawal.own_readings(assessment, request.user)
    context = {"patient": assessment.patient, "assessment": assessment, "readings": readings, "form": form}
    return render(request, "scores/withdraw.html", context)
