"""Which readings stand under which identifiers, as one request's Observations are applied in turn.

Nothing is written until the end, so a Bundle that holds a reading and its correction pages only as the
correction alone would.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from triage.fhir.client_ids import CORRECTED, client_id_of
from triage.fhir.models import SentIdentifier, digest
from triage.fhir.parsing import Identifier
from triage.fhir.requests import SentObservation
from triage.observations.models import Observation
from triage.observations.selectors import with_client_ids
from vitara.db import insert
from vitara.people.models import User
from vitara.queries import InIds

# A sender that gives every reading one identifier can correct only the latest so many.
MOST_NAMED = 100


@dataclass(eq=False, slots=True)
class LedgerLine:
    """A reading, stored or about to be."""

    row: Observation
    stands: bool
    labels: list[SentIdentifier] = field(default_factory=list)
    # One that is not stored is kept only if an Observation that was accepted holds it.
    is_kept: bool = False
    void_reason: str = ""


# One Observation as it was last sent: its vital and time, and its readings.
Version = tuple[str, datetime]
Versions = dict[Version, list[LedgerLine]]


def sender_of(user: User) -> int:
    return _person(user.pk)


def _person(user_id: int | None) -> int:
    return digest(f"user {user_id}")


def _label(identifier: Identifier, *, sent_as: str, sender: int) -> SentIdentifier:
    return SentIdentifier(
        parts=list(identifier),
        system_digest=digest(identifier.system),
        value_digest=digest(identifier.value),
        sent_as=sent_as,
        sender=sender,
        made_reading=False,
    )


def shared_labels(
    labels: Iterable[SentIdentifier], identifiers: Collection[Identifier], sender: int | None
) -> list[SentIdentifier]:
    """Of one reading's stored identifiers, those by which an Observation with these refers to it."""
    # An identifier with no system means something only to its sender.
    own = [each for each in labels if each.identifier.system or each.sender == sender]
    shared = [each for each in own if each.identifier in identifiers]
    # Observations can share an order's number. Their other identifiers then tell them apart.
    systems = {each.system for each in identifiers} & {each.identifier.system for each in own}
    return shared if systems <= {each.identifier.system for each in shared} else []


class Ledger:
    def __init__(
        self, sent: Sequence[SentObservation], twins: Iterable[Observation], *, actor: User, token: str
    ) -> None:
        """`twins` are the stored readings that those sent repeat."""
        self.actor, self.is_device = actor, bool(actor.device_patient_id)
        self.sender = digest(f"device {token}") if self.is_device else sender_of(actor)
        self._lines: dict[int, LedgerLine] = {}
        self._named: dict[tuple[int, Identifier], list[LedgerLine]] = defaultdict(list)
        self._changed: dict[int, SentIdentifier] = {}
        asking = [each for each in sent if each.refers_back]
        values = {digest(identifier.value) for each in asking for identifier in each.identifiers}
        named = SentIdentifier.objects.filter(
            InIds("value_digest", values),
            InIds("observation__patient_id", {each.patient_id for each in asking}),
        )
        ids = {row.pk for row in twins}.union(
            named.values_list("observation_id", flat=True) if values else ()
        )
        labels = SentIdentifier.objects.filter(InIds("observation_id", ids)).select_related("observation")
        for label in labels.order_by("pk") if ids else ():
            self._attach(label, self.line(label.observation))
        self._label_those_from_files([each for each in sent if each.revises])

    def _label_those_from_files(self, sent: Sequence[SentObservation]) -> None:
        """A file's readings have no stored identifiers until something sent here revises them."""
        identifiers = {
            (each.patient_id, client_id_of(identifier) + mark): identifier
            for each in sent
            for identifier in each.identifiers
            for mark in ("", CORRECTED)
        }
        if not identifiers:
            return
        # An Observation's own reading is stored before those of its components.
        own_kinds: dict[tuple[int, str, datetime], str] = {}
        for row in with_client_ids(identifiers).standing().order_by("pk"):
            identifier, line = identifiers[row.patient_id, row.client_id], self.line(row)
            kind = own_kinds.setdefault((row.patient_id, row.client_id, row.observed_at), row.kind)
            if all(label.identifier != identifier for label in line.labels):
                self._attach(_label(identifier, sent_as=kind, sender=_person(row.recorded_by_id)), line)

    @property
    def lines(self) -> list[LedgerLine]:
        return [line for line in self._lines.values() if line.is_kept]

    def line(self, row: Observation) -> LedgerLine:
        key = row.pk or -id(row)
        if key not in self._lines:
            is_stored = row.pk is not None
            self._lines[key] = LedgerLine(row, stands=is_stored and row.voided_at is None, is_kept=is_stored)
        return self._lines[key]

    def labels(self, sent: SentObservation, line: LedgerLine) -> list[SentIdentifier]:
        """The stored identifiers by which this Observation refers to this reading."""
        return shared_labels(line.labels, sent.identifiers, self.sender)

    def named(self, sent: SentObservation) -> list[LedgerLine]:
        """Every reading that has been under its identifiers, void or not."""
        found = (
            line for each in sent.identifiers for line in self._named[sent.patient_id, each][-MOST_NAMED:]
        )
        return [line for line in dict.fromkeys(found) if self.labels(sent, line)]

    def versions(self, sent: SentObservation) -> Versions:
        """What is now under its identifiers. More than one means that a sender has reused them."""
        found: Versions = defaultdict(list)
        for line in self.named(sent):
            if current := [label for label in self.labels(sent, line) if label.is_current]:
                found[current[0].sent_as, line.row.observed_at].append(line)
        return found

    def may_void(self, line: LedgerLine) -> bool:
        """A device token has none of its maker's rights: it can take back only what it sent itself."""
        if self.is_device:
            return any(label.made_reading and label.sender == self.sender for label in line.labels)
        return line.row.can_be_voided_by(self.actor)

    def record(self, sent: SentObservation, lines: Sequence[LedgerLine]) -> bool:
        """Put its readings under its identifiers, and say whether any is new. One that is void stays so."""
        new = [line for line in lines if not line.is_kept]
        for line in new:
            line.is_kept = line.stands = True
        for line in lines:
            known = {label.identifier for label in line.labels if label.sender == self.sender}
            is_current = not line.labels or any(label.is_current for label in line.labels)
            for identifier in sent.identifiers:
                if identifier not in known:
                    label = _label(identifier, sent_as=lines[0].row.kind, sender=self.sender)
                    label.made_reading, label.is_current = line in new, is_current
                    self._attach(label, line)
        return bool(new)

    def mark(self, sent: SentObservation, lines: Iterable[LedgerLine], *, is_current: bool) -> None:
        for label in (label for line in lines for label in self.labels(sent, line)):
            label.is_current = is_current
            if label.pk:
                self._changed[label.pk] = label

    def void(self, sent: SentObservation, lines: Collection[LedgerLine], reason: str) -> None:
        self.mark(sent, lines, is_current=False)
        for line in lines:
            line.stands, line.void_reason = False, reason

    def save_labels(self) -> None:
        """Once the readings are stored."""
        new = []
        for line in self.lines:
            for label in line.labels:
                label.observation_id = line.row.pk
                new += [] if label.pk else [label]
        insert(new)
        SentIdentifier.objects.bulk_update(self._changed.values(), ["is_current"], batch_size=500)

    def _attach(self, label: SentIdentifier, line: LedgerLine) -> None:
        line.labels.append(label)
        self._named[line.row.patient_id, label.identifier].append(line)
