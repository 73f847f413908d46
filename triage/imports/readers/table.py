"""Any table with times and vitals, long or wide: the makers' CSV exports, diaries and workbooks."""

from collections import deque
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from functools import lru_cache, partial
from itertools import islice

from django.utils.translation import gettext as _

from classification.kinds import ACCEPTED, SHOWN_IN_TENTHS, Kind
from triage.decisions.readings import Source
from triage.imports.findings import (
    Context,
    DateOrder,
    FileRefusedError,
    Finding,
    Found,
    Provenance,
    QuestionError,
    Skipped,
    no_time,
    quoted,
)
from triage.imports.readers.nightscout import sensor_error
from triage.imports.spool import DiskSorter
from triage.imports.tables import evidence, makers, vocabulary
from triage.imports.tables.columns import KINDS
from triage.imports.tables.endings import RowEndings
from triage.imports.tables.layout import Layout, TablePart, find_header
from triage.imports.tables.rows import LINES_LOOKED_AT, Row
from triage.imports.tables.survey import Survey
from triage.imports.tables.timeline import FileTimes, WallClock
from triage.imports.tables.values import FINGER_PRICK, NEEDS_A_UNIT, Value, ValueReader, given_units
from triage.imports.tables.vocabulary import Meaning
from triage.imports.times import WrittenTime, parse_zone
from triage.imports.units import plain_words


class UnknownColumnsError(QuestionError):
    """Among several sheets or files, one like this is passed over, unless it could hold a vital."""

    def __init__(self, headings: Sequence[str], *, could_hold_a_vital: bool) -> None:
        message = _("Which of these columns hold the time and the vitals? Say what each means: %(headings)s.")
        super().__init__(message % {"headings": ", ".join(headings[:20])}, ["columns"])
        self.could_hold_a_vital = could_hold_a_vital


def read(
    rows: Iterator[Row], context: Context, provenance: Provenance, *, saved_as: str, part: TablePart
) -> Iterator[Finding]:
    """Two passes, since no time can be placed before the whole column has been seen."""
    opening = list(islice(rows, LINES_LOOKED_AT))
    title_end, body_start, layout = find_header(opening, context, part)
    survey, ahead = Survey(layout, provenance, part), deque(opening[body_start:])
    if not layout.is_readable:
        for row in ahead:
            survey.see(row, layout.padded(row.cells))
        raise UnknownColumnsError(layout.headings, could_hold_a_vital=bool(survey.conclude()))
    provenance.format = provenance.format or layout.maker or saved_as
    _read_title([row.cells for row in opening[:title_end]], survey)
    del opening
    ahead.extend(islice(rows, body_start))
    with DiskSorter() as spool:
        table = _Table(survey, context, spool)
        while ahead:
            ahead.extend(islice(rows, 1))
            row = ahead.popleft()
            yield from (Skipped(row.number, why) for why in table.take(row, ahead))
        yield from table.placed_in_time(table.settle_questions())


def _read_title(rows: Sequence[Sequence[str]], survey: Survey) -> None:
    layout = survey.layout
    makers.note_title(rows, layout.maker, survey.provenance)
    words = " ".join(plain_words(cell) for cells in rows for cell in cells if cell)
    layout.is_a_devices |= bool(vocabulary.OF_A_DEVICE.search(words))
    if (
        sum(bool(evidence.numbers(cells)) and any(map(evidence.is_plainly_a_time, cells)) for cells in rows)
        > 1
    ):
        message = _("The rows above row %(row)d hold times and numbers, and were not read.")
        survey.provenance.note(survey.part.label(message % {"row": layout.header.number}))


class _Table:
    def __init__(self, survey: Survey, context: Context, spool: DiskSorter) -> None:
        self.survey, self.context, self.spool = survey, context, spool
        self.layout, self.provenance, self.part = survey.layout, survey.provenance, survey.part
        self.units = given_units(context.unit)
        self.reader_of = lru_cache(maxsize=32)(partial(ValueReader, units=self.units))
        self.timeline, self.ending = FileTimes(), RowEndings()
        self.without_unit: set[str] = set()
        self.questions: list[QuestionError] = []
        self.is_a_devices = context.is_device or self.layout.is_a_devices
        self.person = ""
        self._check_given_units()

    def take(self, row: Row, ahead: Sequence[Row]) -> Iterator[str]:
        """Put a row's values aside for the second pass. Yields the reason for each thing that it skips."""
        layout = self.layout
        cells = layout.padded(row.cells)
        if not ahead and self.ending.is_cut(row, layout):
            yield _("The file seems cut off inside this value. If it is whole, end the line and try again.")
            return
        times = [table.times.read(cells) for table in layout.tables]
        if not any(times):
            yield from self._untimed(row, cells, ahead)
            return
        for table, written in zip(layout.tables, times, strict=True):
            if written:
                self.timeline.see(written, table.times.as_written(cells))
        self.ending.learn(row, layout)
        if objection := self._objection(cells):
            yield objection
        else:
            self.survey.see(row, cells)
            yield from self._each_table(row.number, cells, times)

    def settle_questions(self) -> DateOrder:
        self._close_survey()
        self.questions += [
            QuestionError(
                _("The file names no unit for %(vital)s. Give the unit: %(units)s.")
                % {"vital": kind.label.lower(), "units": _(" or ").join(ACCEPTED[kind])},
                [kind.value],
            )
            for kind in Kind
            if kind in self.without_unit
        ]
        try:
            order = self.timeline.date_order(self.context.date_order, self.layout.date_order)
        except QuestionError as question:
            self.questions.insert(0, question)
        if self.questions:
            raise QuestionError.of_all(self.questions)
        return order

    def placed_in_time(self, order: DateOrder) -> Iterator[Finding]:
        clock = WallClock()
        self.is_a_devices |= self.timeline.is_a_machines
        for row, dmy, mdy, time_of_day, zone_name, values in self.spool.items(
            backwards=self.timeline.is_newest_first
        ):
            zone = parse_zone(zone_name, self.context.zone) if zone_name else self.context.zone
            if not (day := dmy if order == "dmy" else mdy):
                yield Skipped(row, _("Its date is not in the same order as the others."))
            elif zone is None:
                yield Skipped(row, _("“%(zone)s” is not a time zone.") % {"zone": quoted(zone_name)})
            else:
                moment = datetime.combine(date.fromordinal(day), time.fromisoformat(time_of_day))
                for value in map(Value._make, values):
                    second = clock.second((value.place, value.kind), moment, zone)
                    yield Found(
                        row, second, value.kind, value.value, value.unit, self._source(value), *value[-2:]
                    )

    def _source(self, value: Value) -> str:
        """A table is taken for hand-kept, and earns no device days, unless something shows a device."""
        is_paced = self.timeline.has_a_sensors_pace((value.place, value.kind))
        if value.source == Source.CGM and self.context.is_typed and not is_paced:
            return Source.MANUAL.value
        if value.source not in ("", FINGER_PRICK):
            return value.source
        if is_paced and value.kind == Kind.GLUCOSE and not value.source:
            return Source.CGM.value
        return (Source.DEVICE if self.is_a_devices or is_paced else Source.MANUAL).value

    def _close_survey(self) -> None:
        if doubted := self.survey.conclude():
            message = _(
                "Vitara cannot tell whether these columns hold a vital. Say what each means: %(headings)s."
            )
            headings = ", ".join(f"“{heading}”" for heading in doubted[:20])
            self.questions = [
                *self.questions[:20],
                QuestionError(message % {"headings": headings}, ["columns"]),
            ]

    def _untimed(self, row: Row, cells: list[str], ahead: Sequence[Row]) -> Iterator[str]:
        layout = self.layout
        written = layout.tables[0].times.as_written(cells)
        if layout.is_followed_by(row.cells):
            if row.cells != layout.header.cells:
                self._close_survey()
                self.layout = Layout(row, ahead, self.context, self.part)
                self.survey = Survey(self.layout, self.provenance, self.part)
            self.ending = RowEndings()
        elif layout.event is not None and not written and not self._is_sensor_row(cells):
            makers.note_wearer(cells[layout.event :], self.provenance)
        elif layout.is_average(cells):
            yield _("An average, not a reading.")
        else:
            yield no_time(row.number, written).reason

    def _objection(self, cells: list[str]) -> str:
        layout = self.layout
        if layout.event is not None and not self._is_sensor_row(cells):
            event = quoted(cells[layout.event]) or _("no event type")
            return _("Not a sensor reading: %(event)s.") % {"event": event}
        if layout.maker not in (makers.DEXCOM, makers.LIBREVIEW):
            if layout.is_average(cells):
                return _("An average, not a reading.")
            if layout.is_control_test(cells):
                return _("A test with control solution, not a reading.")
        if any(cells[layout.width :]) and any(_may_be_split(cells, n, layout) for n in layout.values):
            return _("It has more cells than the header. A decimal comma may have split a value.")
        return ""

    def _each_table(self, row: int, cells: list[str], times: Sequence[WrittenTime | None]) -> Iterator[str]:
        is_empty = True
        for table, written in zip(self.layout.tables, times, strict=True):
            if found := self.reader_of(table).read(cells):
                is_empty = False
                if written:
                    self.survey.see_time(table, cells, written)
                    yield from self._put_aside(row, table, cells, written, found)
                else:
                    yield no_time(row, table.times.as_written(cells)).reason
        is_a_days_heading = self.layout.times.leaves_dates_out and sum(map(bool, cells)) == 1
        if is_empty and not is_a_days_heading:
            yield _("It holds no vital sign.")

    def _is_sensor_row(self, cells: list[str]) -> bool:
        return bool(makers.SENSOR_EVENT.fullmatch(cells[self.layout.event or 0]))

    def _put_aside(
        self, row: int, table: Layout, cells: list[str], written: WrittenTime, found: Sequence[Value | str]
    ) -> Iterator[str]:
        kept = []
        for value in found:
            if isinstance(value, str):
                yield value
            elif self.layout.columns[value.place].words == "sgv" and (error := sensor_error(value.value)):
                yield error
            else:
                kept.append(tuple(value))
                self.timeline.step((value.place, value.kind), written)
                if not value.unit and value.kind in NEEDS_A_UNIT:
                    self.without_unit.add(value.kind)
        if kept:
            self._check_person(table, cells)
            days = [day.toordinal() if day else 0 for day in (written.dmy, written.mdy)]
            zone = written.zone or _zone_in(table.first(Meaning.ZONE, cells))
            self.spool.add((row, *days, (written.clock or time.min).isoformat(), zone, kept))

    def _check_person(self, table: Layout, cells: list[str]) -> None:
        person = table.first(Meaning.PERSON, cells)
        if person and self.person and person.casefold() != self.person.casefold():
            heading = table.headings[table.places[Meaning.PERSON][0]]
            message = _(
                "The column “%(heading)s” names more than one person. Split the file, "
                "or leave the column out if the readings are all one person's."
            )
            raise QuestionError(message % {"heading": heading}, ["columns"])
        if person and not self.person:
            self.person = person
            if not any(map(str.isdigit, person)):
                self.provenance.name = self.provenance.name or quoted(person)

    def _check_given_units(self) -> None:
        for kind, unit in self.units.items():
            stated = [column.unit for column in self.layout.columns if KINDS.get(column.meaning) == kind]
            if stated and all(stated) and unit not in stated:
                message = _("The file's %(vital)s is in %(unit)s, not in the unit given.")
                raise FileRefusedError(message % {"vital": Kind(kind).label.lower(), "unit": stated[0]})


def _zone_in(cell: str) -> str:
    return "" if cell.lower() in evidence.NOTHING else cell


def _may_be_split(cells: Sequence[str], place: int, layout: Layout) -> bool:
    kind = KINDS.get(layout.columns[place].meaning)
    has_tenths = kind is None or not SHOWN_IN_TENTHS.isdisjoint(ACCEPTED[Kind(kind)])
    return has_tenths and cells[place].isdigit() and cells[place + 1][:1].isdigit()
