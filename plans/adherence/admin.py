from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from plans.adherence.models import Run
from vitara.audit.admin_bases import ReadOnlyAdmin


@admin.register(Run)
class RunAdmin(ReadOnlyAdmin[Run]):
    list_display = ["started_at", "judged", "failed", "is_finished"]
    patient_field = None
    search_fields = []

    @admin.display(description=_("finished"), boolean=True)
    def is_finished(self, run: Run) -> bool:
        return not run.chunks.exists()
