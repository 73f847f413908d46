from typing import Any

from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from vitara.people import services
from vitara.people.filters import CareLinkFilter, PatientFilter, UserFilter
from vitara.people.models import CareLink, Patient, User
from vitara.people.roles import ADMINS, EVERYONE, STAFF
from vitara.web.api import GatedViewSet, PatientRecordViewSet, RecordId, VisiblePatientId, edited


class UserSerializer(serializers.ModelSerializer[User]):
    class Meta:
        model = User
        fields = ["id", "username", "role", "full_name", "external_id", "email", "phone", "is_active"]


class PatientSerializer(serializers.ModelSerializer[Patient]):
    serializer_related_field = RecordId
    conditions = serializers.ListField(
        child=serializers.CharField(max_length=100), max_length=50, required=False
    )

    class Meta:
        model = Patient
        fields = [
            "id", "mrn", "first_name", "last_name", "date_of_birth", "sex", "phone", "external_id",
            "time_zone", "glucose_unit", "conditions", "user", "assigned_clinician",
            "supervising_physician", "is_active", "enrolled_at",
        ]  # fmt: skip


class CareLinkSerializer(serializers.ModelSerializer[CareLink]):
    user = RecordId[User](queryset=User.objects.all())
    patient = VisiblePatientId()

    class Meta:
        model = CareLink
        fields = ["id", "user", "patient", "created_at"]


class UserViewSet(
    mixins.ListModelMixin,
    mixins.CreateModelMixin,
    mixins.RetrieveModelMixin,
    mixins.UpdateModelMixin,
    GatedViewSet[User],
):
    """Logins. A new one has no password until its owner resets it or an administrator sets it."""

    read_roles = write_roles = ADMINS
    queryset = User.objects.all()
    serializer_class = UserSerializer
    filterset_class = UserFilter

    def perform_create(self, serializer: Any) -> None:
        serializer.instance = services.save_user(edited(serializer), actor=self.user)

    perform_update = perform_create

    @action(detail=False, read_roles=EVERYONE)
    def me(self, request: Request) -> Response:
        """The caller."""
        return Response(UserSerializer(self.user).data)


class PatientViewSet(
    mixins.ListModelMixin,
    mixins.CreateModelMixin,
    mixins.RetrieveModelMixin,
    mixins.UpdateModelMixin,
    PatientRecordViewSet[Patient],
):
    """The patients within the caller's reach."""

    read_roles = EVERYONE
    write_roles = STAFF
    queryset = Patient.objects.all()
    serializer_class = PatientSerializer
    filterset_class = PatientFilter
    patient_field = "pk"
    audited_as = "patient"

    def perform_create(self, serializer: Any) -> None:
        serializer.instance = services.save_patient(edited(serializer), actor=self.user)

    perform_update = perform_create


class CareLinkViewSet(
    mixins.ListModelMixin,
    mixins.CreateModelMixin,
    mixins.RetrieveModelMixin,
    mixins.DestroyModelMixin,
    PatientRecordViewSet[CareLink],
):
    """Who reaches which patient, beside the assigned clinician and the supervising physician."""

    read_roles = write_roles = STAFF
    queryset = CareLink.objects.all()
    serializer_class = CareLinkSerializer
    filterset_class = CareLinkFilter
    audited_as = "carelink"

    def perform_create(self, serializer: Any) -> None:
        serializer.instance = services.link(**serializer.validated_data, actor=self.user)

    def perform_destroy(self, instance: CareLink) -> None:
        services.unlink(instance, actor=self.user)
