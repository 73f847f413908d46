"""The panel of a patient's live alerts. The queue and the patient page both show it."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from triage.alerts import selectors, services
from triage.alerts.forms import AcknowledgeForm
from vitara.audit.services import record_sightings
from vitara.people.access import SignedInRequest, allow, reachable_patient
from vitara.people.models import Patient
from vitara.people.roles import STAFF
from vitara.web.errors import ConflictError
from vitara.web.forms import errors_in_words
from vitara.web.live import render_answer, render_live

PANEL = "alerts/panel.html"


@allow(STAFF)
def panel(request: SignedInRequest, patient_id: int) -> HttpResponse:
    patient = reachable_patient(request.user, patient_id)
    record_sightings(actor=request.user, what="alert", patient_ids=[patient.pk])
    return render_live(request, PANEL, panel_context(patient))


@allow(STAFF)
@require_POST
def acknowledge(request: SignedInRequest, patient_id: int, alert_id: int) -> HttpResponse:
    alert = get_object_or_404(reachable_patient(request.user, patient_id).alerts, pk=alert_id)
    form = AcknowledgeForm(request.POST)
    if not form.is_valid():
        return render_answer(request, errors_in_words(form), status=400)
    try:
        services.acknowledge(alert, **form.cleaned_data, actor=request.user)
    except ConflictError as conflict:
        return render_answer(request, str(conflict), status=409, unsaved=form.cleaned_data["note"])
    return render_answer(request, f"{alert.title}: {alert.get_status_display().lower()}.")


@allow(STAFF)
@require_POST
def reopen(request: SignedInRequest, patient_id: int, alert_id: int) -> HttpResponse:
    alert = get_object_or_404(reachable_patient(request.user, patient_id).alerts, pk=alert_id)
    try:
        services.undo_acknowledgement(alert, actor=request.user)
    except ConflictError as conflict:
        return render_answer(request, str(conflict), status=409)
    return render_answer(request, _("%(alert)s: open again.") % {"alert": alert.title})


def panel_context(patient: Patient) -> dict[str, Any]:
    alerts = sorted(selectors.in_full().live().filter(patient=patient), key=selectors.urgency, reverse=True)
    return {
        "patient": patient,
        "alerts": [(alert, AcknowledgeForm(auto_id=f"alert-{alert.pk}-%s")) for alert in alerts],
    }
