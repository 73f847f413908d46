from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.views import APIView

from classification.kinds import Kind
from triage.billing.api import XLSX
from triage.cgm.api import PERIOD
from triage.exports import services
from triage.exports.forms import ExportForm
from triage.fhir.base import MEDIA_TYPE
from vitara.people.access import reachable_patient, signed_in
from vitara.people.roles import EVERYONE


class ExportView(APIView):
    read_roles = EVERYONE

    @extend_schema(
        parameters=[
            OpenApiParameter("file_type", str, enum=["csv", "xlsx", "fhir"], default="csv"),
            OpenApiParameter("kind", str, enum=Kind.values),
            *PERIOD,
        ],
        responses={(200, "text/csv"): str, (200, XLSX): bytes, (200, MEDIA_TYPE): dict},
    )
    def get(self, request: Request, patient_id: int) -> HttpResponseBase:
        """Download a patient's readings, without the voided ones."""
        user = signed_in(request)
        patient = reachable_patient(user, patient_id)
        asked = ExportForm(request.query_params, patient=patient).checked()
        return services.export(patient, **asked, fhir_base=request.build_absolute_uri("/fhir/"), actor=user)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        return super().perform_content_negotiation(request, force=True)  # A client may accept only its file.
