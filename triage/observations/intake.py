"""The first half of taking readings in: which of them are valid, and which are new."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import cached_property, lru_cache
from itertools import count

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from classification.kinds import Kind, Measurement
from triage.decisions.readings import Source
from triage.observations import duplicates, recent, rules, selectors
from triage.observations.models import Observation
from triage.observations.recent import Recent
from vitara import moved
from vitara.db import unsaved
from vitara.people.models import Patient, User

__getattr__ = moved.serve_from(__name__)


NEVER = datetime.min.replace(tzinfo=UTC)
SLOT_SECONDS = int(duplicates.SLACK.total_seconds())


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """A reading as it was typed, sent or found in a file: not yet checked."""

    patient_id: int
    kind: str
    value: object = None
    systolic: object = None
    diastolic: object = None
    unit: str = ""
    observed_at: datetime | None = None
    # What the sender's clock read as it sent an entry that had been queued.
    device_clock: datetime | None = None
    source: str = Source.DEVICE
    client_id: str = ""


@dataclass(frozen=True, slots=True)
class Accepted:
    observation: Observation
    is_new: bool


@dataclass(frozen=True, slots=True)
class Refused:
    errors: dict[str, list[str]]


ReadingOutcome = Accepted | Refused


def check_entries(
    entries: Sequence[Entry],
    patients: Mapping[int, Patient],
    *,
    senders: Mapping[int, User | None],
    now: datetime,
    is_import: bool = False,
) -> list[ReadingOutcome]:
    """An outcome for each entry, in order. Nothing is written: new observations come back unsaved.

    In an import, the reading of an import that was undone counts as new, and comes back still void.
    """
    zone_and_sender = {
        pk: (patient.zone, sender.pk if (sender := senders.get(pk)) else None)
        for pk, patient in patients.items()
    }
    checked = [
        _check(entry, *facts, now)
        if (facts := zone_and_sender.get(entry.patient_id))
        else Refused({"patient_id": [_("There is no such patient.")]})
        for entry in entries
    ]
    valid = [
        (row, entry) for row, entry in zip(checked, entries, strict=True) if isinstance(row, Observation)
    ]
    corrected = {
        place
        for place, (_row, entry) in enumerate(valid)
        if entry.device_clock and _is_corrected(entry, patients, now)
    }
    known = _Known(
        selectors.possible_twins([row for row, _entry in valid], clock_corrected=corrected), patients, now
    )
    outcomes: list[ReadingOutcome] = []
    places, returning = count(), set()
    for row in checked:
        if isinstance(row, Refused):
            outcomes.append(row)
        elif twin := known.twin_or_add(row, is_clock_corrected=next(places) in corrected):
            returns = is_import and bool(twin.voided_with_import) and twin.pk not in returning
            returning |= {twin.pk} if returns else set()
            outcomes.append(Accepted(twin, is_new=returns))
        else:
            outcomes.append(Accepted(row, is_new=True))
    return outcomes


def _is_corrected(entry: Entry, patients: Mapping[int, Patient], now: datetime) -> bool:
    zone = patients[entry.patient_id].zone
    return entry.observed_at is not None and bool(rules.clock_error(entry.device_clock, zone=zone, now=now))


@dataclass(slots=True)
class _Series:
    """The known readings of one vital of one patient."""

    by_slot: dict[float, list[Observation]] = field(default_factory=dict)
    by_client_id: dict[str, list[Observation]] = field(default_factory=dict)
    newest_standing: datetime = NEVER

    def add(self, row: Observation, slot: float) -> None:
        self.by_slot.setdefault(slot, []).append(row)
        if row.client_id:
            self.by_client_id.setdefault(row.client_id, []).append(row)
        if row.observed_at > self.newest_standing and row.voided_at is None:
            self.newest_standing = row.observed_at


class _Known:
    """The readings that a new one could repeat: stored ones, and those earlier in its batch."""

    def __init__(self, stored: Iterable[Observation], patient_ids: Collection[int], now: datetime) -> None:
        self._patient_ids, self._now = patient_ids, now
        self._series: dict[tuple[int, str], _Series] = defaultdict(_Series)
        # A standing reading is found before a voided one that looks the same.
        for row in sorted(stored, key=lambda row: row.voided_at is not None):
            self._series[row.patient_id, row.kind].add(row, _slot(row))

    def twin_or_add(self, row: Observation, *, is_clock_corrected: bool) -> Observation | None:
        """The reading that this one repeats. If there is none, this one is known from now on."""
        series, slot = self._series[row.patient_id, row.kind], _slot(row)
        slack = duplicates.time_tolerance(row.source, is_clock_corrected=is_clock_corrected)
        for near in (slot, slot - 1, slot + 1) if slack else (slot,):
            for other in series.by_slot.get(near, ()):
                allowed = slack if is_clock_corrected or other.source == row.source else duplicates.NO_SLACK
                if abs(other.observed_at - row.observed_at) <= allowed and _look_the_same(row, other):
                    return other
        for other in series.by_client_id.get(row.client_id, ()):
            is_same_time = abs(other.observed_at - row.observed_at) <= duplicates.SAME_TIME
            if (is_same_time or self._is_fresh(other, series)) and _look_the_same(row, other):
                return other
        series.add(row, slot)
        return None

    def _is_fresh(self, row: Observation, series: _Series) -> bool:
        """Whether this is still the newest reading of its vital, and is under an hour old."""
        if (
            self._now - row.observed_at >= duplicates.LONGEST_RESEND
            or series.newest_standing > row.observed_at
        ):
            return False
        newest = self._recent[row.patient_id].newest(Kind(row.kind))
        return newest is None or newest.position <= (row.observed_at, row.pk or newest.id)

    @cached_property
    def _recent(self) -> dict[int, Recent]:
        return recent.load(self._patient_ids)


def _slot(row: Observation) -> float:
    return row.observed_at.timestamp() // SLOT_SECONDS


def _look_the_same(row: Observation, other: Observation) -> bool:
    return duplicates.look_the_same(row.measurement, other.measurement)


def _check(entry: Entry, zone: tzinfo, sender_id: int | None, now: datetime) -> Observation | Refused:
    try:
        measurement = measurement_of(entry)
        moment = rules.true_time(entry.observed_at, device_clock=entry.device_clock, zone=zone, now=now)
    except ValidationError as refusal:
        return Refused(refusal.message_dict)
    word = measurement.off_scale
    return unsaved(
        Observation,
        patient_id=entry.patient_id,
        kind=measurement.kind,
        observed_at=moment,
        value=None if word else measurement.value,
        diastolic=measurement.diastolic,
        off_scale=word,
        unit=measurement.unit,
        source=entry.source,
        client_id=entry.client_id,
        received_at=now,
        recorded_by_id=sender_id,
    )


def measurement_of(entry: Entry) -> Measurement:
    """Raises `ValidationError` for what no reading can be."""
    value, systolic, diastolic = entry.value, entry.systolic, entry.diastolic
    return _parsed(
        entry.kind,
        entry.unit,
        None if value is None else str(value),
        None if systolic is None else str(systolic),
        None if diastolic is None else str(diastolic),
        entry.source,
    )


@lru_cache(maxsize=20_000)
def _parsed(
    kind: str, unit: str, value: str | None, systolic: str | None, diastolic: str | None, source: str
) -> Measurement:
    measurement = Measurement.parse(kind, value=value, unit=unit, systolic=systolic, diastolic=diastolic)
    if source == Source.CGM and measurement.kind != Kind.GLUCOSE:
        raise ValidationError({"source": _("Only glucose can come from a CGM.")})
    return measurement
