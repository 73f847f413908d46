"""The vitals in one row of a table."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from django.utils.translation import gettext as _

from classification.kinds import ACCEPTED, Kind
from triage.decisions.readings import Source
from triage.imports.findings import FileRefusedError, quoted
from triage.imports.tables import vocabulary
from triage.imports.tables.columns import GLUCOSE, KINDS, Column, is_of, vital_named
from triage.imports.tables.evidence import NOTHING, PRESSURE
from triage.imports.tables.layout import Layout
from triage.imports.tables.vocabulary import Meaning
from triage.imports.units import as_kept, plain_words, split_value, unit_named

ZERO = re.compile(r"0+([.,]0+)?")
# Not a sensor's. Whether a device or a hand wrote it down is for the whole table to say.
FINGER_PRICK = "finger_prick"
SOURCES = {Meaning.SENSOR_GLUCOSE: Source.CGM.value, Meaning.METER_GLUCOSE: FINGER_PRICK}
# What oximeters write, as SpO₂ and pulse, while no finger is in them.
NO_FINGER = {("127", "255"), ("255", "255")}
NEEDS_A_UNIT = {kind.value for kind, units in ACCEPTED.items() if len(units) > 1}
MOST_REMEMBERED, LONGEST_REMEMBERED = 2000, 200


class Value(NamedTuple):
    place: int
    kind: str
    value: str
    unit: str
    # Empty where the file does not say.
    source: str
    diastolic: str = ""
    is_half: bool = False


def given_units(text: str) -> dict[str, str]:
    """A person's answer, such as "kg,degC", by the vital that each unit is of."""
    units: dict[str, str] = {}
    for written in filter(None, map(str.strip, text.split(","))):
        fitting = {kind: unit for kind in NEEDS_A_UNIT if is_of(kind, unit := unit_named(written))}
        if not fitting:
            message = _("“%(unit)s” is not one of the units to choose: mg/dL, mmol/L, degC, degF, kg or lb.")
            raise FileRefusedError(message % {"unit": quoted(written)})
        units |= fitting
    return units


class ValueReader:
    """`values_in` for one table's rows.

    Apart from their times, a device's rows repeat a few hundred values.
    """

    def __init__(self, layout: Layout, units: dict[str, str]) -> None:
        self._layout, self._units = layout, units
        self._places_read = [
            place
            for place, column in enumerate(layout.columns)
            if column.meaning not in (Meaning.TIME, Meaning.IGNORE) or place in layout.by_hand
        ]
        self._known: dict[tuple[str, ...], Sequence[Value | str]] = {}

    def read(self, cells: Sequence[str]) -> Sequence[Value | str]:
        key = tuple([cells[place] for place in self._places_read])
        if (found := self._known.get(key)) is None:
            found = list(values_in(cells, self._layout, self._units))
            if len(self._known) < MOST_REMEMBERED and sum(map(len, key)) <= LONGEST_REMEMBERED:
                self._known[key] = found
        return found


def values_in(cells: Sequence[str], layout: Layout, units: dict[str, str]) -> Iterator[Value | str]:
    """Each vital in the row, or the reason why a value is none."""
    if (layout.first(Meaning.SPO2, cells), layout.first(Meaning.PULSE, cells)) in NO_FINGER:
        yield _("The oximeter's code for no reading.")
        return
    for found in _values_in(cells, layout, units):
        yield _("A zero, which stands for no reading.") if _is_zero(found) else found


def _is_zero(found: Value | str) -> bool:
    if isinstance(found, str) or found.kind == Kind.KETONES:
        return False
    return bool(ZERO.fullmatch(found.value) and ZERO.fullmatch(found.diastolic or "0"))


def _values_in(cells: Sequence[str], layout: Layout, units: dict[str, str]) -> Iterator[Value | str]:
    filled = [place for place in layout.values if cells[place].lower() not in NOTHING]
    seen: set[tuple[str, str]] = set()
    for place in filled:
        column = layout.columns[place]
        if column.meaning == Meaning.VALUE:
            yield _named_value(place, cells, layout, units)
        elif column.meaning not in (Meaning.SYSTOLIC, Meaning.DIASTOLIC):
            # One measurement in two units is one reading.
            if not any(words == column.words and unit != column.unit for words, unit in seen):
                yield _value(place, column, cells, layout, units)
            seen.add((column.words, column.unit))
    for upper, lower in zip_longest(layout.places[Meaning.SYSTOLIC], layout.places[Meaning.DIASTOLIC]):
        if upper in filled:
            found = _value(upper, layout.columns[upper], cells, layout, units)
            second = _value(lower, layout.columns[lower], cells, layout, units) if lower in filled else None
            yield found._replace(diastolic=second.value) if second else found
        elif lower in filled:
            yield _("A diastolic pressure without its systolic.")


def _named_value(place: int, cells: Sequence[str], layout: Layout, units: dict[str, str]) -> Value | str:
    names = [cells[n] for n in layout.places[Meaning.KIND]]
    if layout.is_tidepool:
        names = ["cbg" if name == "CBG" else name for name in names]
    if (column := next(filter(None, map(vital_named, names)), None)) is None:
        return _("Not a vital that Vitara keeps: %(name)s.") % {"name": quoted(max(names, key=len))}
    found = _value(place, column, cells, layout, units)
    if column.meaning == Meaning.DIASTOLIC:
        return found._replace(value="", diastolic=found.value, is_half=True)
    return found._replace(is_half=column.meaning == Meaning.SYSTOLIC)


def _value(place: int, column: Column, cells: Sequence[str], layout: Layout, units: dict[str, str]) -> Value:
    kind, stated = KINDS[column.meaning], _source_named(layout.first(Meaning.SOURCE, cells))
    source = SOURCES.get(column.meaning, "")
    if stated and (stated != Source.CGM or column.meaning in GLUCOSE):
        source = stated
    if source != Source.CGM and any(cells[n].lower() in vocabulary.YES for n in layout.by_hand):
        source = Source.MANUAL.value
    # RR is the breathing rate in English and the blood pressure in German.
    if (kind == Kind.BLOOD_PRESSURE or column.words == "rr") and (both := PRESSURE.fullmatch(cells[place])):
        unit = unit_named(both["unit"]) or both["unit"] or column.unit
        return Value(place, Kind.BLOOD_PRESSURE.value, both["systolic"], unit, source, both["diastolic"])
    value, unit = split_value(cells[place])
    unit = unit or column.unit or _unit_beside(place, kind, cells, layout) or units.get(kind, "")
    return Value(place, kind, *as_kept(kind, value, unit), source)


@lru_cache(maxsize=256)
def _source_named(cell: str) -> str:
    words = plain_words(cell)
    if vocabulary.BY_HAND.match(words):
        return Source.MANUAL.value
    return (
        Source.DEVICE.value if vocabulary.BY_DEVICE.fullmatch(words) else words if words == Source.CGM else ""
    )


def _unit_beside(place: int, kind: str, cells: Sequence[str], layout: Layout) -> str:
    """From a column of units: the next one if it follows directly, else any that fits the vital."""
    places = layout.places[Meaning.UNIT]
    is_named = layout.columns[place].meaning == Meaning.VALUE
    written = [cells[n] for n in ([place + 1] if place + 1 in places else places) if cells[n]]
    if fitting := [unit for unit in map(unit_named, written) if is_of(kind, unit)]:
        return fitting[0]
    is_its_own = bool(written) and (is_named or place + 1 in places or not unit_named(written[0]))
    if is_its_own and (kind in NEEDS_A_UNIT or (is_named and unit_named(written[0]))):
        return quoted(written[0])  # To be refused, not replaced by a unit that was meant for other rows.
    return layout.columns[place].unit
