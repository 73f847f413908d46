from rest_framework import mixins, serializers

from vitara.audit.filters import AuditFilter
from vitara.audit.models import AuditEntry
from vitara.people.roles import ADMINS
from vitara.web.api import GatedViewSet


class AuditEntrySerializer(serializers.ModelSerializer[AuditEntry]):
    user_id = serializers.IntegerField(source="actor_id", allow_null=True)
    username = serializers.CharField(source="actor.username", allow_null=True)
    patient_id = serializers.IntegerField(allow_null=True)
    before = serializers.JSONField(allow_null=True)
    after = serializers.JSONField(allow_null=True)

    class Meta:
        model = AuditEntry
        fields = [
            "id", "at", "user_id", "username", "action", "patient_id", "target_id", "before", "after",
            "reason",
        ]  # fmt: skip


class AuditViewSet(mixins.ListModelMixin, mixins.RetrieveModelMixin, GatedViewSet[AuditEntry]):
    """The audit log, newest first."""

    read_roles = ADMINS
    queryset = AuditEntry.objects.select_related("actor")
    serializer_class = AuditEntrySerializer
    filterset_class = AuditFilter
