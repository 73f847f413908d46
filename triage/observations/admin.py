from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from triage.observations.models import Observation
from vitara.audit.admin_bases import ReadOnlyAdmin


@admin.register(Observation)
class ObservationAdmin(ReadOnlyAdmin[Observation]):
    list_display = ["observed_at", "patient", "kind", "shown", "label", "source", "voided_at"]
    list_filter = ["kind", "source"]
    list_select_related = ["patient"]
    ordering = ["-id"]

    @admin.display(description=_("value"))
    def shown(self, observation: Observation) -> str:
        return observation.measurement.text(observation.patient.glucose_unit)
