"""Dexcom Clarity's CSV export."""

import re
from collections.abc import Iterator

from django.utils.translation import gettext as _

from classification.kinds import Kind, Unit
from triage.imports.findings import Context, FileRefusedError, Found, Skipped
from triage.imports.tables import Table, find_table
from triage.imports.times import read_times
from triage.observations.intake import Entry
from triage.observations.rules import Source

COLUMNS = ("timestamp", "event type", "glucose value")
UNITS = {Unit.MG_DL: r"mg\W?_?dl", Unit.MMOL_L: r"mmol"}
SENSOR_VALUE = "egv"
# The untimed rows at the top. Alert rows hold the wearer's alarm settings in the glucose column.
PREAMBLE = {"firstname", "lastname", "dateofbirth", "device", "alert"}


def read(text: str, context: Context) -> Iterator[Found | Skipped] | None:
    table = find_table(text, lambda header: None not in _positions(header))
    return _findings(table, context) if table else None


def _positions(header: list[str]) -> list[int | None]:
    titles = [title.replace("_", " ") for title in header]
    return [next((i for i, title in enumerate(titles) if title.startswith(name)), None) for name in COLUMNS]


def _findings(table: Table, context: Context) -> Iterator[Found | Skipped]:
    time_column, event_column, value_column = (position or 0 for position in _positions(table.header))
    unit = _unit(table.header[value_column], context)
    sensor_rows = []
    for row, cells in table.rows:
        event = cells[event_column].rstrip(".")
        if event.lower() == SENSOR_VALUE:
            sensor_rows.append((row, cells[time_column], cells[value_column]))
        elif event.lower() not in PREAMBLE:
            yield Skipped(
                row, _("Not a sensor reading: %(event)s.") % {"event": event[:40] or _("no event type")}
            )

    times = read_times(
        [time for _row, time, _value in sensor_rows], zone=context.zone, date_order=context.date_order
    )
    for (row, written, value), at in zip(sensor_rows, times, strict=True):
        if at is None:
            yield Skipped(row, _("“%(time)s” is not a date and time.") % {"time": written[:40]})
            continue
        entry = Entry(
            patient_id=context.patient_id,
            kind=Kind.GLUCOSE,
            value=value,
            unit=unit,
            observed_at=at,
            source=Source.CGM,
        )
        yield Found(row, at, entry)


def _unit(title: str, context: Context) -> str:
    stated = next((unit for unit, spelling in UNITS.items() if re.search(spelling, title)), None)
    if stated and context.unit and context.unit.lower() != stated.lower():
        raise FileRefusedError(
            _("The file's glucose is in %(unit)s, not in the unit given.") % {"unit": stated}
        )
    if not (stated or context.unit):
        raise FileRefusedError(_("The glucose column names no unit. Give the unit: mg/dL or mmol/L."))
    return stated or context.unit
