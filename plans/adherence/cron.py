"""Cron expressions: five fields, or six with the seconds first."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from itertools import product
from typing import Self

from plans.prescribing.schedule import on_the_clock

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
WEEKDAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"]
SHORTHANDS = {"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@weekly": "0 0 * * 0", "@monthly": "0 0 1 * *"}
TERM = re.compile(r"(?:\*|(\w+)(?:-(\w+))?)(?:/([0-9]+))?")


@dataclass(frozen=True)
class Cron:
    seconds: list[int]
    minutes: list[int]
    hours: list[int]
    days: list[int]
    months: list[int]
    weekdays: list[int]
    # Cron's oddity: when both kinds of day are restricted, either will do.
    either_day: bool

    @classmethod
    def parse(cls, expression: str) -> Self:
        """Raises ValueError."""
        fields = SHORTHANDS.get(expression.strip(), expression).lower().split()
        second, minute, hour, day, month, weekday = ["0", *fields] if len(fields) == 5 else fields
        return cls(
            _expand(second, 0, 59),
            _expand(minute, 0, 59),
            _expand(hour, 0, 23),
            _expand(day, 1, 31),
            _expand(month, 1, 12, MONTHS),
            [number % 7 for number in _expand(weekday, 0, 7, WEEKDAYS)],
            either_day=not day.startswith("*") and not weekday.startswith("*"),
        )

    def fires_between(self, after: datetime, until: datetime, zone: tzinfo) -> bool:
        first, last = (moment.astimezone(zone).toordinal() for moment in (after, until))
        days = filter(self._fires_on, map(date.fromordinal, range(first, last + 1)))
        for day, hour, minute in product(days, self.hours, self.minutes):
            start = on_the_clock(day, time(hour, minute), zone).timestamp()
            if any(after.timestamp() < start + second <= until.timestamp() for second in self.seconds):
                return True
        return False

    def _fires_on(self, day: date) -> bool:
        matches = [day.day in self.days, day.isoweekday() % 7 in self.weekdays]
        return day.month in self.months and (any(matches) if self.either_day else all(matches))


def _expand(field: str, least: int, most: int, names: list[str] | None = None) -> list[int]:
    def number(text: str) -> int:
        return least + names.index(text) if names and text in names else int(text)

    values: set[int] = set()
    for term in field.split(","):
        if not (match := TERM.fullmatch(term)):
            raise ValueError(term)
        start, end, step = match.groups()
        first = number(start) if start else least
        last = number(end) if end else (first if start and not step else most)
        if not least <= first <= last <= most:
            raise ValueError(term)
        values.update(range(first, last + 1, int(step or 1)))
    return sorted(values)
