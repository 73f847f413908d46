"""Reading a file's column of times."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise

from django.utils.translation import gettext as _

from triage.imports.findings import DateOrder, FileRefusedError

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
WRITTEN_TIME = re.compile(
    r"(?P<a>\d{1,4})[-/.] ?(?P<b>\d{1,2})[-/.] ?(?P<c>\d{1,4}),?[ T]+"
    r"(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d))? *(?:(?P<half>[ap])\.? ?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?P<month>{'|'.join(MONTHS)})[a-z]*\.?"
NAMED_DATES = [
    re.compile(rf"(?P<day>\d\d?)[ -]{_MONTH}[ -](?P<year>\d{{4}})", re.IGNORECASE | re.ASCII),
    re.compile(rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})", re.IGNORECASE | re.ASCII),
]
# A spreadsheet's own form of a time: days since the end of 1899.
DAY_NUMBER = re.compile(r"[2-6][0-9]{4}([.,][0-9]+)?")
DAY_ZERO = datetime.fromisoformat("1899-12-30")
# Readings a day apart become a month apart in the wrong order.
LONGEST_CONTINUOUS_STEP = timedelta(days=14)


def read_times(texts: Sequence[str], *, zone: tzinfo, date_order: DateOrder | None) -> list[datetime | None]:
    """Each as an instant, or None where it is no time. The whole column decides the date order."""
    by_order = {order: [_parse(text, order) for text in texts] for order in ORDERS}
    return _as_instants(by_order[date_order or _settle_order(texts, by_order)], zone)


def _parse(text: str, order: DateOrder) -> datetime | None:
    if DAY_NUMBER.fullmatch(text):
        return DAY_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    for pattern in NAMED_DATES:
        if named := pattern.match(text):
            month = MONTHS.index(named["month"].lower()) + 1
            text = f"{named['year']}-{month}-{named['day']}{text[named.end() :]}"
    try:
        if not (written := WRITTEN_TIME.fullmatch(text)):
            return datetime.fromisoformat(text) if ":" in text else None
        a, b, c, hour, minute, second = (int(part or 0) for part in written.groups()[:6])
        if len(written["a"]) == 4:
            year, month, day = a, b, c
        else:
            year, (month, day) = c + (2000 if c < 100 else 0), (a, b) if order == "mdy" else (b, a)
        if written["half"]:
            hour = hour % 12 + (12 if written["half"].lower() == "p" else 0)
        return datetime(year, month, day, hour, minute, second)  # noqa: DTZ001 (the zone comes later)
    except ValueError:
        return None


def _settle_order(texts: Sequence[str], by_order: dict[DateOrder, list[datetime | None]]) -> DateOrder:
    if by_order["dmy"] == by_order["mdy"]:
        return "dmy"
    pairs = list(zip(by_order["dmy"], by_order["mdy"], strict=True))
    proven = [
        order for index, order in enumerate(ORDERS) if any(p[index] and not p[1 - index] for p in pairs)
    ]
    fitting = proven or [order for order in ORDERS if _is_continuous(by_order[order])]
    if len(fitting) == 1:
        return fitting[0]
    example = next(text for text, (one, other) in zip(texts, pairs, strict=True) if one != other)
    raise FileRefusedError(
        _("Is the day or the month first in “%(time)s”? Give the date order: dmy or mdy.") % {"time": example}
    )


def _is_continuous(moments: Sequence[datetime | None]) -> bool:
    days = sorted({moment.date() for moment in moments if moment})
    return all(later - earlier <= LONGEST_CONTINUOUS_STEP for earlier, later in pairwise(days))


def _as_instants(moments: Sequence[datetime | None], zone: tzinfo) -> list[datetime | None]:
    """When clocks go back, an hour happens twice. Its second pass begins where the file's times step back."""
    wall_clock = [moment for moment in moments if moment and not moment.tzinfo]
    newest_first = sum((later < earlier) - (later > earlier) for earlier, later in pairwise(wall_clock)) > 0
    step = -1 if newest_first else 1

    instants: list[datetime | None] = []
    previous, fold = None, 0
    for moment in moments[::step]:
        if moment is None or not 1900 < moment.year < 3000:
            instants.append(None)
            continue
        if moment.tzinfo is None:
            repeats = zone.utcoffset(moment) != zone.utcoffset(moment.replace(fold=1))
            if not repeats or previous is None or previous.date() != moment.date():
                fold = 0
            elif moment < previous:
                fold = 1
            previous, moment = moment, moment.replace(tzinfo=zone, fold=fold)
        instants.append(moment.astimezone(UTC))
    return instants[::step]
