"""What every reader is given, and what it gives back."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from typing import Any, Literal, NamedTuple

from django.utils.translation import gettext as _

from triage.decisions.readings import Source
from triage.observations.intake import Entry

DateOrder = Literal["dmy", "mdy"]
LONGEST_QUOTE = 60
MOST_NOTES = 100


class FileRefusedError(Exception):
    """The file as a whole cannot be read. The message says why, and what to do."""


class UnknownFormatError(FileRefusedError):
    """Among the files of an archive, one like this is passed over."""

    def __init__(self) -> None:
        super().__init__(
            _(
                "This is not a format that Vitara reads. It reads CSV and .xlsx files with a time column, "
                "Apple Health exports, Nightscout entries and FHIR JSON, zipped or not."
            )
        )


class QuestionError(FileRefusedError):
    """Only a person can tell. `topics` are `date_order`, `columns`, or a vital whose unit is wanted."""

    def __init__(self, message: str, topics: Sequence[str]) -> None:
        super().__init__(message)
        self.topics = list(topics)

    @staticmethod
    def of_all(questions: Sequence["QuestionError"]) -> "QuestionError":
        """Everything that a person must answer is asked at once."""
        topics = dict.fromkeys(topic for question in questions for topic in question.topics)
        return QuestionError(" ".join(dict.fromkeys(map(str, questions))), list(topics))


@dataclass(frozen=True)
class Context:
    patient_id: int
    zone: tzinfo
    # For files that do not settle these themselves. Units of several vitals are separated by commas.
    date_order: DateOrder | None = None
    unit: str = ""
    # What a column means, by its heading, where that should not be left to Vitara.
    columns: Mapping[str, str] = field(default_factory=dict)
    # A diary, not a device's export. Typed readings earn no device days.
    is_typed: bool = False
    # A device's export, though nothing in the table shows it.
    is_device: bool = False
    # Earlier answers about columns, by the key of the layout that they were about.
    remembered: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


@dataclass
class Provenance:
    """What a file says of itself. Readers fill it in as they go."""

    format: str = ""
    name: str = ""
    born: str = ""
    # By heading: what the column was taken to mean, one of its cells, and any question about it.
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    passed_over: list[str] = field(default_factory=list)
    # The headings of columns that hold numbers and were not read.
    left_out: list[str] = field(default_factory=list)
    # Whatever else a person should know of how the file was read.
    notes: list[str] = field(default_factory=list)
    # By a layout's key: its `headings`, and the answers about its `columns` that are worth remembering.
    layouts: dict[str, dict[str, Any]] = field(default_factory=dict)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes and len(self.notes) < MOST_NOTES:
            self.notes.append(sentence)

    @property
    def headings(self) -> set[str]:
        """In an upload of several tables, an answer can name a column with its file or sheet, or without."""
        return {*self.columns, *(heading.partition(": ")[2] for heading in self.columns)}


class Found(NamedTuple):
    """A reading, not yet checked. Plain values, since millions of these go to disk and back."""

    row: int
    second: int
    kind: str
    # For a pressure, the systolic.
    value: str
    unit: str = ""
    source: str = Source.DEVICE.value
    diastolic: str = ""
    # One number of a pressure, whose other number has a record of its own.
    is_half: bool = False
    # Stands for the file's own identifier, by which a later file can correct the reading.
    client_id: str = ""

    def entry(self, patient_id: int) -> Entry:
        return Entry(
            patient_id=patient_id,
            kind=self.kind,
            value=self.value,
            systolic=self.value,
            diastolic=self.diastolic,
            unit=self.unit,
            observed_at=datetime.fromtimestamp(self.second, UTC),
            source=self.source,
            client_id=self.client_id,
        )


@dataclass(frozen=True, slots=True)
class Skipped:
    row: int
    reason: str


@dataclass(frozen=True, slots=True)
class Withdrawal:
    """Word that a reading which may be stored already is wrong."""

    row: int
    client_id: str
    # The wrong reading, if the file describes it; or, in a correction, the right one.
    found: Found | None
    is_correction: bool = False
    # The same file holds what takes its place.
    is_replaced: bool = False
    # Each system and value, by which the FHIR API may have been given the reading.
    identifiers: Sequence[tuple[str, str]] = ()


Finding = Found | Skipped | Withdrawal


def quoted(text: object) -> str:
    """A file's own words, fit for a message or a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text)[:LONGEST_QUOTE])


def check_headings(named: Iterable[str], known: Container[str]) -> None:
    if unknown := [quoted(heading) for heading in named if heading not in known]:
        raise FileRefusedError(_("The file has no column “%(heading)s”.") % {"heading": unknown[0]})


def no_time(row: int, written: object) -> Skipped:
    if not written:
        return Skipped(row, _("It has no date."))
    return Skipped(row, _("“%(time)s” is not a date and time.") % {"time": quoted(written)})
