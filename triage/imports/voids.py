"""Voiding the stored readings that a file corrects or takes back, and bringing them back on an undo."""

from collections.abc import Sequence

from django.db.models import prefetch_related_objects
from django.utils import timezone
from django.utils.translation import gettext as _

from triage.fhir.client_ids import CORRECTED, client_id_of
from triage.imports.models import Import, ImportStatus
from triage.imports.report import ImportReport
from triage.observations.models import Observation
from triage.pipeline.corrections import revise_readings
from triage.pipeline.readings import void_readings
from vitara.people.models import Patient
from vitara.queries import InIds


def void_revised(held: Import, report: ImportReport) -> None:
    """Notes in the report when it did so. The caller stores that in the same transaction."""
    reason = _("Import %(number)d corrected it, or marked it as entered in error.") % {"number": held.pk}
    Patient.objects.locked().get(pk=held.patient_id)
    first = Observation.objects.standing().filter(InIds("pk", report.to_void)).first()
    if first and void_readings(held.patient_id, report.to_void, reason=reason, actor=held.created_by):
        first.refresh_from_db(fields=["voided_at"])
        report.voided_at = first.voided_at.isoformat() if first.voided_at else None


def bring_back(held: Import, report: ImportReport, *, reason: str) -> None:
    """Swap the file's corrections for what it voided, as one decision, so that nothing between them pages."""
    patient = Patient.objects.locked().get(pk=held.patient_id)
    added = {pk for ids in held.stored.values_list("observation_ids", flat=True) for pk in ids}
    corrections = list(patient.observations.standing().filter(client_id__endswith=CORRECTED))
    voided = list(patient.observations.filter(InIds("pk", report.to_void), voided_at=report.voided_at))
    voided = _not_revised_since(voided, [row for row in corrections if row.pk not in added])
    undone = _undone_since(held, voided)
    # These stay void with their own import, and come back if its file is imported again.
    Observation.objects.filter(InIds("pk", undone)).update(voided_with_import=True)
    revise_readings(
        standing=[row for row in voided if row.pk not in undone],
        void=[(row, reason) for row in corrections if row.pk in added],
        patients={patient.pk: patient},
        actor=held.changed_by,
        now=timezone.now(),
        with_import=True,
    )


def _not_revised_since(
    voided: Sequence[Observation], corrections: Sequence[Observation]
) -> list[Observation]:
    """A reading stays void if a later file or the FHIR API has replaced it too."""
    prefetch_related_objects(voided, "fhir_identifiers")
    corrected_at = {
        (row.client_id.removesuffix(CORRECTED), row.kind): row.received_at
        for row in sorted(corrections, key=lambda row: row.received_at)
    }

    def is_revised(row: Observation) -> bool:
        labels = row.fhir_identifiers.all()
        if labels and not any(label.is_current for label in labels):
            return True
        names = [row.client_id.removesuffix(CORRECTED)] + [client_id_of(label.identifier) for label in labels]
        times = filter(None, (corrected_at.get((name, row.kind)) for name in names))
        return any(row.voided_at and at >= row.voided_at for at in times)

    return [row for row in voided if not is_revised(row)]


def _undone_since(held: Import, voided: Sequence[Observation]) -> set[int]:
    """Those whose own import has been undone while they were void."""
    if not voided:
        return set()
    others = Import.objects.filter(
        patient_id=held.patient_id,
        status__in=[ImportStatus.UNDOING, ImportStatus.UNDONE],
        changed_at__gte=voided[0].voided_at,
    )
    ids = {pk for other in others if other.report for pk in other.report.void_before_undo}
    return ids & {row.pk for row in voided}
