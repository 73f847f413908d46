"""The worker's part of an import: reading the file, storing its readings, and undoing that."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from typing import IO

from django.db.models import F
from django.utils import timezone
from django.utils.translation import gettext as _

from triage.cgm.services import refresh_flags
from triage.imports import uploads, voids
from triage.imports.checking import in_words, new_readings
from triage.imports.findings import Context, FileRefusedError, Found, QuestionError
from triage.imports.models import FOR_A_PERSON, Import, ImportStatus, PendingBatch, StoredBatch
from triage.imports.pacing import SWEEP, Lease, LeaseLostError, pausing_for_other_writers
from triage.imports.report import ImportReport
from triage.observations.intake import Accepted, Entry, Refused
from triage.observations.models import Observation
from triage.pipeline.readings import preview_readings, record_readings, void_readings
from vitara.health.sweeps import clear, forget_lapsed, put_off

ABANDONED_AFTER = timedelta(hours=24)
# In a row, without storing anything. A file that kills the worker must not do so for ever.
MOST_ATTEMPTS = 3


def sweep() -> None:
    waiting = Import.objects.filter(status__in=[ImportStatus.RECEIVING, *FOR_A_PERSON])
    abandoned = waiting.filter(changed_at__lte=timezone.now() - ABANDONED_AFTER)
    if abandoned.exists():
        abandoned.update(
            status=ImportStatus.DISCARDED, findings=None, message="", lease=None, leased_until=None
        )
    uploads.delete_leftovers()
    while lease := Lease.claim():
        try:
            _work(lease)
        except LeaseLostError:
            continue
        except Exception as error:
            put_off(SWEEP, lease.held.pk, error, now=timezone.now())
            lease.release()
        else:
            clear(SWEEP, [lease.held.pk])
        uploads.delete_leftovers()
    forget_lapsed(SWEEP, now=timezone.now())


def _work(lease: Lease) -> None:
    held, report = lease.held, ImportReport()
    try:
        if held.attempts > MOST_ATTEMPTS:
            raise FileRefusedError(
                _("Vitara could not finish this. An administrator can see why in its log.")
            )
        if held.status == ImportStatus.READING:
            stage(lease, uploads.opened(held), held.context, report)
            lease.finish(ImportStatus.READY, findings=report.as_json())
        elif held.status == ImportStatus.IMPORTING:
            store(lease, ImportReport.from_json(held.findings))
        else:
            _undo(lease)
    except FileRefusedError as refusal:
        if report.columns:  # A table, which another answer could mend.
            topics = refusal.topics if isinstance(refusal, QuestionError) else []
            found = ImportReport(report.format, report.name, report.born, report.columns).as_json()
            lease.finish(ImportStatus.NEEDS_ANSWER, message=str(refusal), topics=topics, findings=found)
        else:
            lease.finish(ImportStatus.FAILED, message=str(refusal))


def stage(lease: Lease, file: IO[bytes], context: Context, report: ImportReport) -> None:
    """Read and check the file, and put its new readings aside."""
    held = lease.held
    with lease.step():
        held.pending.all().delete()  # From an earlier attempt, or earlier answers.
    for batch in new_readings(file, context, report, actor=held.created_by, progress=lease.progress):
        with lease.step():
            PendingBatch.objects.create(of=held, readings=batch)


def store(lease: Lease, report: ImportReport) -> None:
    held, stored = lease.held, lease.held.stored_count
    for pk in list(held.pending.order_by("pk").values_list("pk", flat=True)):
        with pausing_for_other_writers(), lease.step():
            stored += _store_batch(lease, PendingBatch.objects.get(pk=pk), report)
        lease.progress(stored / max(report.imported.total(), 1))
    if report.to_void:
        with lease.step():
            voids.void_revised(held, report)
            lease.write(findings=report.as_json())
    refresh_flags([held.patient_id])
    lease.finish(ImportStatus.DONE, percent=100)


def _store_batch(lease: Lease, pending: PendingBatch, report: ImportReport) -> int:
    held, batch, ids = lease.held, [Found(*each) for each in pending.readings], []
    entries = [found.entry(held.patient_id) for found in batch]
    _restate_sources(held, entries)
    outcomes = record_readings(entries, actor=held.created_by, is_import=True)
    for found, outcome in zip(batch, outcomes, strict=True):
        if isinstance(outcome, Refused):  # Whoever uploaded it no longer reaches the patient.
            raise FileRefusedError(in_words(found, outcome))
        if outcome.is_new:
            ids.append(outcome.observation.pk)
        else:  # It came in some other way since the preview.
            report.imported[found.kind] -= 1
            report.duplicates += 1
    StoredBatch.objects.create(of=held, observation_ids=ids)
    pending.delete()
    corrected = {"findings": report.as_json()} if len(ids) < len(batch) else {}
    lease.write(stored_count=F("stored_count") + len(ids), attempts=0, **corrected)
    return len(ids)


def _restate_sources(held: Import, entries: Sequence[Entry]) -> None:
    """An undone import's readings come back as what this file says they are: a diary, perhaps, after all."""
    undone = Observation.objects.filter(
        patient_id=held.patient_id, voided_at__isnull=False, voided_with_import=True
    )
    if not undone.exists():
        return
    returning = defaultdict(list)
    for entry, outcome in zip(
        entries, preview_readings(entries, actor=held.created_by, is_import=True), strict=True
    ):
        if isinstance(outcome, Accepted) and outcome.is_new and outcome.observation.source != entry.source:
            returning[entry.source].append(outcome.observation.pk)
    for source, ids in returning.items():
        undone.filter(pk__in=ids).update(source=source)


def _undo(lease: Lease) -> None:
    held = lease.held
    reason = _("Import %(number)d was undone.") % {"number": held.pk}
    report = ImportReport.from_json(held.findings)
    if report.voided_at:
        with lease.step():
            voids.bring_back(held, report, reason=reason)
    # Oldest readings first, so that the patient's latest ones are looked up once, at the end.
    batches = list(held.stored.order_by("-pk").values_list("pk", flat=True))
    for done, pk in enumerate(batches, start=1):
        with pausing_for_other_writers(), lease.step():
            batch = StoredBatch.objects.get(pk=pk)
            void = Observation.objects.filter(
                pk__in=batch.observation_ids, voided_at__isnull=False, voided_with_import=None
            )
            if ids := list(void.values_list("pk", flat=True)):
                report.void_before_undo += ids
                lease.write(findings=report.as_json())
            void_readings(
                held.patient_id, batch.observation_ids, reason=reason, actor=held.changed_by, with_import=True
            )
            batch.delete()
            lease.write(attempts=0)
        lease.progress(done / len(batches))
    refresh_flags([held.patient_id])
    lease.finish(ImportStatus.UNDONE, percent=100)
