from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from classification.kinds import Kind, Measurement, Quantity, Unit
from triage.decisions.needs import FEWEST_ALERTS_FOR_A_STAT_SCORE
from triage.limits.rules import Bound, Limits, Measure
from triage.observations.rules import Reading
from triage.risk import rules
from triage.risk.rules import Workload

NOW = datetime(2026, 3, 10, 12, tzinfo=UTC)
PULSE_LIMITS = Limits(
    {
        (Measure.PULSE, bound): Quantity(Decimal(value), Unit.PER_MINUTE)
        for bound, value in zip(Bound, (40, 50, 100, 130), strict=True)
    }
)


def pulses(*values, age=timedelta(0)):
    measurements = [Measurement(Kind.PULSE, Decimal(value), Unit.PER_MINUTE) for value in values]
    return {Kind.PULSE: [Reading(index, NOW - age, each) for index, each in enumerate(measurements)]}


def score(recent, work=None, now=NOW):
    return rules.score(work or Workload(), recent, PULSE_LIMITS, now)


@pytest.mark.parametrize(
    ("pulse", "points"), [(100, 0), (103, 2), (115, 10), (129, 19), (130, 20), (200, 20), (45, 10)]
)
def test_deviation_runs_from_the_warning_to_the_critical_limit(pulse, points):
    assert score(pulses(pulse)).parts["deviation"] == points


@pytest.mark.parametrize(
    ("values", "points"),
    [((105, 110), 0), ((90, 105, 110), 10), ((110, 105, 90), 0), ((105, 105, 110), 3), ((60, 70, 80), 3)],
)
def test_trend(values, points):
    assert score(pulses(*values)).parts["trend"] == points


@pytest.mark.parametrize(("hours", "points"), [(47, 0), (48, 3), (95, 3), (96, 7), (167, 7), (168, 10)])
def test_silence(hours, points):
    found = score(pulses(70, age=timedelta(hours=hours)))
    assert (found.parts["non_compliance"], found.level) == (points, "no_data" if points else "normal")


def test_a_deviation_counts_for_seven_days():
    assert score(pulses(130, age=timedelta(days=7))).parts["deviation"] == 20
    assert score(pulses(130, age=timedelta(days=7, seconds=1))).parts["deviation"] == 0


def test_alert_points_are_capped():
    parts = score(pulses(70), Workload(open_critical=3, open_warning=3)).parts
    assert (parts["critical_alerts"], parts["warning_alerts"]) == (40, 20)


@pytest.mark.parametrize(
    ("last", "missed"), [("09 23:58", 0), ("09 00:00", 0), ("08 23:59", 1), ("07 12:00", 2)]
)
def test_missed_days_are_whole_local_days(last, missed):
    zone = ZoneInfo("America/Chicago")
    heard = datetime.fromisoformat(f"2026-03-{last}").replace(tzinfo=zone)
    assert rules.missed_days(heard, zone, datetime(2026, 3, 10, 0, 2, tzinfo=zone)) == missed


@pytest.mark.parametrize(
    ("now", "before", "trend"),
    [
        (102, 100, "stable"),
        (98, 100, "stable"),
        (103, 100, "increasing"),
        (97, 100, "decreasing"),
        (1, 0, "increasing"),
        (0, 0, "stable"),
    ],
)
def test_a_card_is_stable_within_two_percent(now, before, trend):
    assert rules.count_trend(now, before) == trend


histories = st.builds(
    lambda values, age: pulses(*values, age=timedelta(minutes=age)),
    st.lists(st.integers(20, 300), min_size=1, max_size=3),
    st.integers(0, 9 * 24 * 60),
)
workloads = st.builds(Workload, *[st.integers(0, 4)] * 3)


@given(histories, workloads)
def test_an_alert_always_shows_in_the_level(recent, work):
    found = score(recent, work)
    assert found.base <= found.total <= 100
    assert (found.level == "critical") == bool(work.open_critical)
    if work.open_warning or work.in_hand:
        assert found.total >= 26


@given(histories, st.floats(0, 1, exclude_max=True))
def test_nothing_changes_before_the_next_rescoring(recent, fraction):
    wait = rules.next_change(recent, UTC, NOW) - NOW - timedelta(seconds=1)
    later = score(recent, now=NOW + wait * fraction)
    assert (later.parts, later.level) == (score(recent).parts, score(recent).level)


@pytest.mark.parametrize("critical", range(FEWEST_ALERTS_FOR_A_STAT_SCORE))
def test_with_fewer_than_four_alerts_the_worst_readings_do_not_pass_90(critical):
    worst = pulses(140, 150, 160, age=timedelta(days=7))
    assert score(worst).base == 20 + 10 + 10
    work = Workload(open_critical=critical, open_warning=FEWEST_ALERTS_FOR_A_STAT_SCORE - 1 - critical)
    assert score(worst, work).total <= 90
