"""What every reader is given, and what it gives back."""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Literal

from triage.observations.intake import Entry

DateOrder = Literal["dmy", "mdy"]


class FileRefusedError(Exception):
    """The file as a whole cannot be read. The message says why, and what to do."""


@dataclass(frozen=True)
class Context:
    patient_id: int
    zone: tzinfo
    # For files that do not settle these themselves.
    date_order: DateOrder | None = None
    unit: str = ""


@dataclass(frozen=True, slots=True)
class Found:
    row: int
    at: datetime
    entry: Entry


@dataclass(frozen=True, slots=True)
class Skipped:
    row: int
    reason: str
