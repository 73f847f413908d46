"""What a heading says that its column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from classification.kinds import Kind, Unit
from triage.fhir import codes
from triage.imports.tables import vocabulary
from triage.imports.tables.vocabulary import Meaning
from triage.imports.units import plain_words, split_unit

GLUCOSE = {Meaning.GLUCOSE, Meaning.SENSOR_GLUCOSE, Meaning.METER_GLUCOSE}
PRESSURE = {Meaning.SYSTOLIC, Meaning.DIASTOLIC, Meaning.BLOOD_PRESSURE}
KINDS: dict[Meaning, str] = (
    {Meaning(kind): kind for kind in Kind.values}
    | dict.fromkeys(GLUCOSE, Kind.GLUCOSE.value)
    | dict.fromkeys(PRESSURE, Kind.BLOOD_PRESSURE.value)
)
LIKELY, PLAIN, EXPLICIT = range(3)


@dataclass(frozen=True)
class Column:
    # The heading's plain words, without its unit.
    words: str
    meaning: Meaning = Meaning.IGNORE
    unit: str = ""
    certainty: int = PLAIN


def understand(headings: Sequence[str]) -> list[Column]:
    """Of several columns that could be one thing, only those that say so most plainly are taken for it."""
    columns = _days_among_diastolics([column_headed(heading) for heading in headings])
    if not any(column.meaning == Meaning.VALUE for column in columns):  # Then "Name" is not a vital's.
        columns = [replace(c, meaning=Meaning.PERSON) if c.words == "name" else c for c in columns]
    best = {
        meaning: max(column.certainty for column in columns if column.meaning == meaning)
        for meaning in {column.meaning for column in columns}
    }
    return [
        column
        # A glucose diary has a column for each meal.
        if column.certainty == best[column.meaning] or column.meaning in GLUCOSE
        else replace(column, meaning=Meaning.IGNORE)
        for column in columns
    ]


@lru_cache(maxsize=1024)
def column_headed(heading: str) -> Column:
    words, unit = split_unit(plain_words(heading))
    meaning, certainty = _meaning(words, unit)
    if words == "sgv":  # Nightscout's name, always in mg/dL.
        unit = unit or Unit.MG_DL.value
    return Column(words, meaning, unit, certainty)


def vital_named(cell: str) -> Column | None:
    """For a table with a row for each vital. With no other heading to compare, the name must be plain."""
    if cell in codes.PRESSURE_PARTS:
        return Column(cell, Meaning(codes.PRESSURE_PARTS[cell]))
    if code := codes.BY_LOINC.get(cell):
        return Column(cell, Meaning.SENSOR_GLUCOSE if code.from_sensor else Meaning(code.kind.value))
    column = column_headed(cell)
    return column if column.meaning in KINDS and column.certainty > LIKELY else None


def _meaning(words: str, unit: str) -> tuple[Meaning, int]:
    for meaning, pattern in vocabulary.OTHERS.items():
        if pattern.fullmatch(words) and not (meaning == Meaning.UNIT and unit):
            return meaning, PLAIN
    if not words and unit == Unit.PER_MINUTE:
        return Meaning.PULSE, PLAIN
    core = _without(vocabulary.FILLER, words)
    telling = _without(vocabulary.TWO_FACED, words) if " " in core else words
    if named := [meaning for meaning, pattern in vocabulary.VITALS.items() if pattern.search(telling)]:
        return _vital(words, unit, named)
    if vocabulary.TIME.search(words) and not (unit or vocabulary.NEVER_TIMES.search(words)):
        return Meaning.TIME, LIKELY if vocabulary.OTHER_TIMES.search(words) else PLAIN
    return Meaning.UNIT if _is_of_units(core, unit) else Meaning.IGNORE, PLAIN


def _without(pattern: re.Pattern[str], words: str) -> str:
    return " ".join(pattern.sub("", words).split())


def _is_of_units(words: str, unit: str) -> bool:
    return not unit and bool(vocabulary.OTHERS[Meaning.UNIT].fullmatch(words))


def _vital(words: str, unit: str, named: list[Meaning]) -> tuple[Meaning, int]:
    meaning = named[0]
    if named[:2] == [Meaning.SYSTOLIC, Meaning.DIASTOLIC] or (words == "rr" and unit == Unit.MMHG):
        return Meaning.BLOOD_PRESSURE, PLAIN
    rest = _without(vocabulary.FILLER, _without(vocabulary.VITALS[meaning], words))
    if vocabulary.TIME.fullmatch(rest) and not unit:
        return Meaning.TIME, PLAIN
    if _is_of_units(rest, unit):
        return Meaning.UNIT, PLAIN
    # In percent it is a share of something, and sugar in grams is food.
    is_misfit = {Unit.PERCENT.value: Meaning.SPO2, "g": Meaning.WEIGHT}.get(unit, meaning) != meaning
    if is_misfit or vocabulary.LOOK_ALIKES.search(rest) or vocabulary.OF_THE_PULSE_WAVE.search(words):
        return Meaning.IGNORE, PLAIN
    if meaning == Meaning.GLUCOSE and vocabulary.SENSOR.search(words):
        return Meaning.SENSOR_GLUCOSE, PLAIN
    if meaning == Meaning.GLUCOSE and vocabulary.METER.search(words):
        return Meaning.METER_GLUCOSE, PLAIN
    if meaning == Meaning.TEMPERATURE and vocabulary.BODY.search(words):
        return meaning, EXPLICIT
    return meaning, LIKELY if rest else PLAIN


def _days_among_diastolics(columns: list[Column]) -> list[Column]:
    """In Spanish and Portuguese, "día" is the day. So it is no pressure unless a systolic needs it."""
    meanings = [column.meaning for column in columns]
    if meanings.count(Meaning.DIASTOLIC) > meanings.count(Meaning.SYSTOLIC):
        first = meanings.index(Meaning.DIASTOLIC)
        if columns[first].words == "dia":
            columns[first] = replace(columns[first], meaning=Meaning.TIME)
    return columns
