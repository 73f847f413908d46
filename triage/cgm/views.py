from datetime import datetime, timedelta
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from classification.kinds import Unit
from triage.cgm import pictures, rules, selectors
from triage.cgm.forms import PeriodForm
from vitara.audit.services import record_read, record_sightings
from vitara.people.access import SignedInRequest, allow, reachable_patient
from vitara.people.models import Patient
from vitara.people.roles import EVERYONE

DAYS_OFFERED = (7, 14, 30, 90)


@allow(EVERYONE)
def panel(request: SignedInRequest, patient_id: int) -> HttpResponse:
    """Empty for a patient who has never worn a sensor."""
    patient = reachable_patient(request.user, patient_id)
    if selectors.last_read_at(patient.pk) is None:
        return HttpResponse()
    record_sightings(actor=request.user, what="glucose_report", patient_ids=[patient.pk])
    return render(request, "cgm/panel.html", _report(patient))


@allow(EVERYONE)
def report(request: SignedInRequest, patient_id: int) -> HttpResponse:
    patient = reachable_patient(request.user, patient_id)
    record_read(actor=request.user, what="glucose_report", patient_id=patient.pk)
    form = PeriodForm(request.GET, patient=patient)
    if not form.is_valid():
        return render(request, "cgm/report.html", {"patient": patient, "form": form}, status=400)
    context = _report(patient, **form.cleaned_data)
    first, last = context["first_day"], context["last_day"]
    context["form"] = PeriodForm({"start": first, "end": last}, patient=patient)
    context["periods"] = {days: last - timedelta(days=days - 1) for days in DAYS_OFFERED}
    return render(request, "cgm/report.html", context)


def _report(patient: Patient, start: datetime | None = None, end: datetime | None = None) -> dict[str, Any]:
    """With no period asked for: the last 14 days, or, when they have no readings, the last 14 that have."""
    now, unit = timezone.now(), Unit(patient.glucose_unit)
    last = None if start or end else selectors.last_read_at(patient.pk)
    is_past = last is not None and last < now - rules.USUAL_PERIOD
    summary = selectors.summary(patient.pk, now=now, start=start, end=last if is_past else end)
    context = {
        "patient": patient,
        "summary": summary,
        "is_past": is_past,
        "unit": unit.label,
        "first_day": summary.start.astimezone(patient.zone).date(),
        "last_day": summary.end.astimezone(patient.zone).date(),
    }
    if summary.figures:
        context |= {
            "mean": pictures.shown(summary.figures.mean_mg_dl, unit),
            "bands": pictures.bands(summary.figures.shares, unit),
            "chart": pictures.day_chart(rules.day_profile(summary.readings, patient.zone), unit),
        }
    return context
