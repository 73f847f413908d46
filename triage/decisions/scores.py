"""The risk score: 0 to 100, with every part shown."""

from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from classification.kinds import Kind
from triage.decisions.limits import Limits
from triage.decisions.readings import Reading

CRITICAL_FROM = 76
WARNING_FROM = 26
NO_DATA_AFTER = timedelta(hours=48)
DEVIATION_COUNTS_FOR = timedelta(days=7)
DAYS_SILENT_IF_NEVER_HEARD = 30
NON_COMPLIANT_FROM_DAYS = 2
AGES_THAT_MATTER = [
    *(timedelta(days=days) for days in (2, 4, 7)),
    DEVIATION_COUNTS_FOR + timedelta(seconds=1),
]
ZERO, ONE = Decimal(0), Decimal(1)


class Level(TextChoices):
    CRITICAL = "critical", _("Critical")
    WARNING = "warning", _("Warning")
    NO_DATA = "no_data", _("No data")
    NORMAL = "normal", _("Normal")


class Trend(TextChoices):
    WORSENING = "worsening", _("worsening")
    STABLE = "stable", _("stable")
    IMPROVING = "improving", _("improving")
    UNKNOWN = "unknown", _("fewer than three readings")


TREND_POINTS = {Trend.WORSENING: 10, Trend.STABLE: 3, Trend.IMPROVING: 0, Trend.UNKNOWN: 0}


@dataclass(frozen=True, slots=True)
class Workload:
    """What is waiting on a clinician."""

    open_critical: int = 0
    open_warning: int = 0
    # Acknowledged, and not yet closed.
    in_hand: int = 0
    has_open_stat: bool = False


class Driver(NamedTuple):
    """The vital that the deviation and trend points come from."""

    kind: Kind | None = None
    # At most 1, as it is for points.
    deviation: Decimal = ZERO
    trend: Trend = Trend.UNKNOWN
    # The largest of any vital, uncapped. It orders equal scores.
    furthest_out: Decimal = ZERO


@dataclass(slots=True)
class Score:
    """Not frozen only because that makes each one slow to build."""

    parts: dict[str, int]
    floor: int
    driver: Driver
    last_reading_at: datetime | None
    is_silent: bool
    # Only where a programme says how often a reading is expected.
    silent_from: datetime | None = None

    base: int = field(init=False)
    total: int = field(init=False)
    level: Level = field(init=False)

    def __post_init__(self) -> None:
        self.base = min(sum(self.parts.values()), 100)
        self.total = max(self.base, self.floor)
        if self.total >= WARNING_FROM:
            self.level = Level.CRITICAL if self.total >= CRITICAL_FROM else Level.WARNING
        else:
            self.level = Level.NO_DATA if self.is_silent else Level.NORMAL


def score(
    work: Workload,
    recent: Mapping[Kind, Sequence[Reading]],
    limits: Limits,
    now: datetime,
    *,
    heard_at: datetime | None = None,
) -> Score:
    """`recent` holds each vital's last three readings, oldest first.

    Silence counts from `heard_at`, else from the newest.
    """
    last_reading_at = max([readings[-1].observed_at for readings in recent.values()]) if recent else None
    since = heard_at or last_reading_at
    days_silent = (now - since).days if since else DAYS_SILENT_IF_NEVER_HEARD
    driver = driving_vital(recent, limits, now)
    parts = {
        "critical_alerts": min(work.open_critical * 20, 40),
        "warning_alerts": min(work.open_warning * 10, 20),
        "deviation": int(driver.deviation * 20),
        "trend": TREND_POINTS[driver.trend],
        "non_compliance": silence_points(days_silent),
    }
    is_silent = since is None or now - since >= NO_DATA_AFTER
    return Score(
        parts, floor(work), driver, last_reading_at, is_silent, heard_at and heard_at + NO_DATA_AFTER
    )


def floor(work: Workload) -> int:
    """By its parts alone, a patient at 220/130 would score 40 and never turn red."""
    if work.open_critical or work.has_open_stat:
        return CRITICAL_FROM
    return WARNING_FROM if work.open_warning or work.in_hand else 0


def silence_points(days_silent: int) -> int:
    if days_silent >= 7:
        return 10
    if days_silent >= 4:
        return 7
    return 3 if days_silent >= 2 else 0


def trend(deviations: Sequence[Decimal]) -> Trend:
    if len(deviations) < 3:
        return Trend.UNKNOWN
    first, second, third = deviations[-3:]
    if first < second < third:
        return Trend.WORSENING
    return Trend.IMPROVING if first > second > third else Trend.STABLE


def driving_vital(recent: Mapping[Kind, Sequence[Reading]], limits: Limits, now: datetime) -> Driver:
    """The one furthest out, so that a normal weight never hides a crisis; else the one measured last."""
    if not recent:
        return Driver()
    since, standings = now - DEVIATION_COUNTS_FOR, []
    for kind, readings in recent.items():
        newest = readings[-1]
        deviation = limits.uncapped_deviation(newest) if newest.observed_at >= since else ZERO
        standings.append((deviation, newest.observed_at, kind))
    furthest, last, _kind = max(standings)
    for_points = min(furthest, ONE)
    ranked = []
    for deviation, measured_at, kind in standings:
        if deviation >= for_points and (furthest or measured_at == last):
            course = trend(list(map(limits.uncapped_deviation, recent[kind])))
            # Between vitals that earn the same points, the worse trend counts.
            ranked.append((TREND_POINTS[course], deviation, measured_at, kind, course))
    _points, _deviation, _measured_at, kind, course = max(ranked)
    return Driver(kind, for_points, course, furthest)


def missed_days(last_heard: datetime, zone: tzinfo, now: datetime) -> int:
    """Whole local days without a reading. Today is not missed until it is over."""
    return max(0, (_today(zone, now) - last_heard.astimezone(zone).date()).days - 1)


def next_change(
    recent: Mapping[Kind, Sequence[Reading]], zone: tzinfo, now: datetime, *, heard_at: datetime | None = None
) -> datetime:
    """When the passing of time alone can next change the score or the missed days."""
    soonest, moments = _next_midnight(zone, now), [readings[-1].observed_at for readings in recent.values()]
    for measured_at in [*moments, heard_at] if heard_at else moments:
        passed = bisect(AGES_THAT_MATTER, now - measured_at)
        if passed < len(AGES_THAT_MATTER) and (moment := measured_at + AGES_THAT_MATTER[passed]) < soonest:
            soonest = moment
    return soonest


@lru_cache(maxsize=64)
def _today(zone: tzinfo, now: datetime) -> date:
    return now.astimezone(zone).date()


@lru_cache(maxsize=64)
def _next_midnight(zone: tzinfo, now: datetime) -> datetime:
    tomorrow = _today(zone, now) + timedelta(days=1)
    return datetime.combine(tomorrow, time.min, zone).astimezone(UTC)
