"""Reading and writing `RecentReadings`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import orjson
from django.db.models import QuerySet, TextField
from django.db.models.functions import Cast

from classification.kinds import Kind
from triage.decisions.clocks import Watches
from triage.decisions.episodes import Course
from triage.decisions.readings import Reading
from triage.decisions.state import KINDS, PatientState
from triage.observations import packing
from triage.observations.models import RecentReadings
from vitara.db import upsert_values
from vitara.queries import InIds, compiled_once


@dataclass(slots=True)
class Recent:
    """One patient's latest readings of each vital, oldest first."""

    by_kind: dict[Kind, list[Reading]] = field(default_factory=dict)
    last_received_at: datetime | None = None
    courses: dict[Kind, Course] = field(default_factory=dict)
    watches: Watches = field(default_factory=dict)
    days_changed: bool = False
    # What `by_kind` was read from, and the vitals that `updated` found unchanged, which need no packing.
    stored: str = field(default="{}", compare=False, repr=False)
    unchanged: Collection[Kind] = field(default=(), compare=False, repr=False)

    def updated(self, state: PatientState, received_at: datetime | None, *, days_changed: bool) -> "Recent":
        same = [kind for kind, readings in state.recent.items() if readings is self.by_kind.get(kind)]
        return Recent(
            state.recent, received_at, state.courses, state.watches, days_changed, self.stored, same
        )

    def newest(self, kind: Kind) -> Reading | None:
        return self.by_kind[kind][-1] if kind in self.by_kind else None

    def latest_of_each(self) -> list[Reading]:
        return [self.by_kind[kind][-1] for kind in Kind if kind in self.by_kind]


def load(patient_ids: Collection[int]) -> dict[int, Recent]:
    found = {}
    for patient_id, last_received_at, days_changed, text, courses, watches in _rows(patient_ids):
        found[patient_id] = Recent(
            {
                KINDS[kind]: packing.unpack_readings(kind, entries)
                for kind, entries in orjson.loads(text).items()
            },
            last_received_at,
            packing.unpack_courses(orjson.loads(courses)) if courses else {},
            packing.unpack_watches(orjson.loads(watches)) if watches else {},
            days_changed,
            text,
        )
    return {patient_id: found.get(patient_id) or Recent() for patient_id in patient_ids}


@compiled_once
def _rows(patient_ids: Collection[int]) -> QuerySet[RecentReadings, Any]:
    rows = RecentReadings.objects.filter(InIds("patient_id", patient_ids))
    as_text = [Cast(name, TextField()) for name in ("by_kind", "courses", "watches")]
    return rows.values_list("patient_id", "last_received_at", "days_changed", *as_text)


def save(by_patient: Mapping[int, Recent]) -> None:
    upsert_values(
        RecentReadings,
        [
            {
                "patient_id": patient_id,
                "by_kind": _pack_by_kind(recent),
                "courses": packing.pack_courses(recent.courses) if recent.courses else None,
                "watches": packing.pack_watches(recent.watches) if recent.watches else None,
                "wake_at": _first_timer(recent.watches) if recent.watches else None,
                "last_received_at": recent.last_received_at,
                "days_changed": recent.days_changed,
            }
            for patient_id, recent in by_patient.items()
            if recent.last_received_at
        ],
    )


def _pack_by_kind(recent: Recent) -> dict[Kind, Any]:
    stored = orjson.loads(recent.stored)
    return {
        kind: stored[kind] if kind in recent.unchanged else packing.pack_readings(readings)
        for kind, readings in recent.by_kind.items()
    }


def _first_timer(watches: Watches) -> datetime | None:
    return min((each.wake_at for each in watches.values() if each.wake_at), default=None)
