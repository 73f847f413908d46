from django.http import HttpResponseBase
from django.shortcuts import render

from triage.exports import services
from triage.exports.forms import ExportForm
from vitara.people.access import SignedInRequest, allow, reachable_patient
from vitara.people.roles import EVERYONE


@allow(EVERYONE)
def export(request: SignedInRequest, patient_id: int) -> HttpResponseBase:
    patient = reachable_patient(request.user, patient_id)
    form = ExportForm(request.GET if "file_type" in request.GET else None, patient=patient)
    if form.is_valid():
        base = request.build_absolute_uri("/fhir/")
        return services.export(patient, **form.cleaned_data, fhir_base=base, actor=request.user)
    return render(request, "exports/export.html", {"patient": patient, "form": form})
