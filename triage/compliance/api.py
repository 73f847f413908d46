from typing import Any

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from triage.billing.api import PeriodSerializer
from triage.compliance.selectors import lapses
from vitara.people.models import Patient
from vitara.people.roles import STAFF
from vitara.web.api import PatientRecordViewSet


class LapseSerializer(serializers.Serializer[Any]):
    patient_id = serializers.IntegerField()
    patient_name = serializers.CharField(source="patient.full_name")
    mrn = serializers.CharField(source="patient.mrn")
    last_vital_reading = serializers.DateTimeField(source="summary.last_vital_reading", allow_null=True)
    days_non_compliant = serializers.IntegerField(source="summary.days_non_compliant")
    period = PeriodSerializer()


class LapseViewSet(PatientRecordViewSet[Patient]):
    """The digest: patients who have gone quiet, or are falling short of 16 device days in 30."""

    read_roles = STAFF
    queryset = Patient.objects.all()
    serializer_class = LapseSerializer
    audited_as = "compliance"

    def list(self, request: Request) -> Response:
        page = self.paginate_queryset(lapses(Patient.objects.visible_to(self.user)))
        return self.get_paginated_response(LapseSerializer(page, many=True).data)
