from typing import Any

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from triage.billing import selectors, services
from triage.billing.forms import ReportForm, TimeForm
from vitara.audit.services import record_sightings
from vitara.people.access import SignedInRequest, allow, reachable_patient
from vitara.people.roles import STAFF
from vitara.web.live import answer, render_live

ROWS_PER_PAGE = 50


@allow(STAFF)
def report(request: SignedInRequest) -> HttpResponse:
    query = ReportForm(request.GET)
    if not query.is_valid():
        return render(request, "billing/report.html", {"query": query}, status=400)
    page = Paginator(query.patients(request.user), ROWS_PER_PAGE).get_page(request.GET.get("page"))
    record_sightings(actor=request.user, what="billing", patient_ids=[patient.pk for patient in page])
    context = {"query": query, "month": query.cleaned_data["month"], "page": page, "rows": query.months(page)}
    return render(request, "billing/report.html", context)


@allow(STAFF)
def panel(request: SignedInRequest, patient_id: int) -> HttpResponse:
    """This month's evidence on the patient page, and the form that adds to it."""
    patient = reachable_patient(request.user, patient_id)
    record_sightings(actor=request.user, what="billing", patient_ids=[patient.pk])
    [month] = selectors.months([patient], timezone.localdate(timezone=patient.zone).replace(day=1))
    entries = [(entry, services.may_void(entry, request.user)) for entry in month.entries if entry.minutes]
    context = {"patient": patient, "month": month, "entries": entries, "form": TimeForm(auto_id="time-%s")}
    return render_live(request, "billing/panel.html", context)


@allow(STAFF)
@require_POST
def log_time(request: SignedInRequest, patient_id: int) -> HttpResponse:
    patient = reachable_patient(request.user, patient_id)

    def act(**entered: Any) -> str:
        entry = services.log_time(patient=patient, actor=request.user, **entered)
        return _("%(minutes)d min logged.") % {"minutes": entry.minutes}

    return answer(request, act, TimeForm(request.POST))


@allow(STAFF)
@require_POST
def void_entry(request: SignedInRequest, patient_id: int, entry_id: int) -> HttpResponse:
    entry = get_object_or_404(reachable_patient(request.user, patient_id).billing_records, pk=entry_id)

    def act() -> str:
        services.void_entry(entry, actor=request.user)
        return _("Entry voided.")

    return answer(request, act)
