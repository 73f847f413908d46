"""What a file's corrections and retractions mean for readings that are stored already."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from django.utils.translation import gettext as _

from triage.fhir.client_ids import CORRECTED, IDENTIFIED
from triage.fhir.ledger import MOST_NAMED, sender_of, shared_labels
from triage.fhir.models import SentIdentifier, digest
from triage.fhir.parsing import Identifier
from triage.imports.findings import Context, Found, Skipped, Withdrawal
from triage.imports.report import ImportReport
from triage.observations.intake import Accepted
from triage.observations.models import Observation
from triage.pipeline.readings import preview_readings
from vitara.people.models import User
from vitara.queries import InIds


def without_outdated(batch: Sequence[Found], context: Context, report: ImportReport) -> list[Found]:
    """An old export must not bring back a value that a newer one has corrected."""
    marked = {found.client_id + CORRECTED for found in batch if found.client_id}
    if not marked:
        return list(batch)
    stored = Observation.objects.standing().filter(patient_id=context.patient_id, client_id__in=marked)
    corrected = {(row.client_id, row.kind, int(row.observed_at.timestamp())) for row in stored}
    current = []
    for found in batch:
        if (found.client_id + CORRECTED, found.kind, found.second) in corrected:
            report.skip(Skipped(found.row, _("An earlier import has corrected it.")))
        else:
            current.append(found)
    return current


def note_voids(
    withdrawals: Sequence[Withdrawal], context: Context, report: ImportReport, actor: User | None
) -> None:
    """Reports the stored readings that importing the file will void, and those that it cannot."""
    standing = Observation.objects.standing().filter(patient_id=context.patient_id)
    named = defaultdict(list)
    ids = {each.client_id + mark for each in withdrawals if each.client_id for mark in ("", CORRECTED)}
    for row in standing.filter(client_id__in=ids):
        named[row.client_id.removesuffix(CORRECTED)].append(row)
    sent = _SentToTheApi(withdrawals, context, actor)
    wrong: set[int] = set()
    right: set[int] = set()
    for withdrawal, outcome in _previewed(withdrawals, context, actor):
        own, facts = outcome.observation if outcome else None, {"row": withdrawal.row}
        sent_as = sent.under(withdrawal)
        meant = _meant(list(dict.fromkeys([*named[withdrawal.client_id], *sent_as])), own)
        if withdrawal.is_correction:
            if not (outcome and own and (outcome.is_new or own.voided_at is None)):
                continue  # A value that is refused, or that stays void, replaces nothing.
            right.add(own.pk)
            meant = [row for row in meant if row.pk != own.pk]
            if outcome.is_new and not meant and standing.filter(kind=own.kind, observed_at=own.observed_at):
                report.note(_("Row %(row)d may correct another reading of that time. Check both.") % facts)
        elif own and own.pk and own.voided_at is None and not own.client_id.startswith(IDENTIFIED):
            meant = [own]
        elif withdrawal.is_replaced:
            continue  # Its correction has a withdrawal of its own.
        # An Observation and its components are one, and a retraction that describes none means them all.
        observations = {(sent_as.get(row, row.pk), row.observed_at) for row in meant}
        if len(observations) == 1 and (actor is None or all(row.can_be_voided_by(actor) for row in meant)):
            wrong.update(row.pk for row in meant)
        elif meant:
            report.note(_("Row %(row)d takes back a reading that still stands. Have it voided.") % facts)
    report.to_void = sorted(wrong - right)


class _SentToTheApi:
    """The standing readings that came through the FHIR API under the identifiers that a file revises."""

    def __init__(self, withdrawals: Sequence[Withdrawal], context: Context, actor: User | None) -> None:
        self.sender = sender_of(actor) if actor else None
        values = {digest(value) for each in withdrawals for _system, value in each.identifiers}
        labels = SentIdentifier.objects.filter(
            observation__patient_id=context.patient_id, observation__voided_at=None, is_current=True
        )
        ids = list(labels.filter(InIds("value_digest", values)).values_list("observation_id", flat=True))
        self.labels: dict[Observation, list[SentIdentifier]] = defaultdict(list)
        self.rows: dict[Identifier, list[Observation]] = defaultdict(list)
        for label in labels.filter(InIds("observation_id", ids)).select_related("observation").order_by("pk"):
            self.labels[label.observation].append(label)
            self.rows[label.identifier].append(label.observation)

    def under(self, withdrawal: Withdrawal) -> dict[Observation, str]:
        """Each reading, with the vital of the Observation that it came in."""
        identifiers = [Identifier(*each) for each in withdrawal.identifiers]
        return {
            row: shared[0].sent_as
            for each in identifiers
            for row in self.rows[each][-MOST_NAMED:]
            if (shared := shared_labels(self.labels[row], identifiers, self.sender))
        }


def _previewed(
    withdrawals: Sequence[Withdrawal], context: Context, actor: User | None
) -> Iterator[tuple[Withdrawal, Accepted | None]]:
    """Each with what the intake makes of the reading that it describes, if that is a possible one."""
    entries = [each.found.entry(context.patient_id) for each in withdrawals if each.found]
    outcomes = iter(preview_readings(entries, actor=actor, is_import=True))
    for withdrawal in withdrawals:
        outcome = next(outcomes) if withdrawal.found else None
        yield withdrawal, outcome if isinstance(outcome, Accepted) else None


def _meant(named: list[Observation], own: Observation | None) -> list[Observation]:
    """Some senders give many readings one identifier. The vital and the time then choose."""
    if own is None:
        return named
    of_kind = [row for row in named if row.kind == own.kind]
    return [row for row in of_kind if row.observed_at == own.observed_at] or of_kind
