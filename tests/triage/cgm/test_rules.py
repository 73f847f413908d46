import statistics
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from triage.cgm import rules

START = datetime(2026, 3, 1, tzinfo=UTC)


def level(value, unit="mg/dL"):
    return (
        rules.level(None, value, unit) if value in ("LOW", "HIGH") else rules.level(Decimal(value), "", unit)
    )


def figures(counts):
    return rules.figures({level(value): count for value, count in counts.items()})


def at_minutes(minutes):
    return sorted(START + timedelta(minutes=minute) for minute in minutes)


@pytest.mark.parametrize(
    ("unit", "values"),
    [
        ("mg/dL", ["LOW", "53.4", "53.5", 69, 70, 180, 181, 250, 251, "HIGH"]),
        ("mmol/L", ["LOW", "2.9", "3.0", "3.8", "3.9", "10.0", "10.1", "13.9", "14.0", "HIGH"]),
    ],
)
def test_the_edges_of_the_bands(unit, values):
    bands = ["very_low", "low", "in_range", "high", "very_high"]
    assert [level(value, unit).band for value in values] == [band for band in bands for _edge in range(2)]


def test_a_worked_example():
    found = figures({"LOW": 1, 60: 1, 100: 15, 200: 2, "HIGH": 1})
    assert found.mean_mg_dl == (40 + 60 + 1500 + 400 + 400) / 20 == 120
    assert found.gmi == pytest.approx(3.31 + 0.02392 * 120)
    assert found.gri == pytest.approx(3 * 5 + 2.4 * 5 + 1.6 * 5 + 0.8 * 10)
    assert figures({50: 1}).gri == 100
    assert figures({50: 1}).cv is None


@given(st.lists(st.integers(10, 1000), min_size=2, max_size=50))
def test_cv_uses_the_sample_deviation_and_shown_shares_add_up(values):
    found = figures(Counter(values))
    assert found.cv == pytest.approx(100 * statistics.stdev(values) / statistics.mean(values))
    shown = rules.whole_percentages(found.shares)
    assert sum(shown.values()) == 100
    assert all(abs(shown[band] - share) < 1 for band, share in found.shares.items())


def test_8_270_and_5_of_283():
    assert list(rules.whole_percentages(figures({60: 8, 100: 270, 200: 5}).shares).values()) == [
        0,
        3,
        95,
        2,
        0,
    ]


@pytest.mark.parametrize(
    ("counts", "before", "wear", "flags"),
    [
        ({50: 10, 60: 30, 100: 700, 200: 260}, {100: 85, 200: 15}, 70, []),
        ({50: 11, 100: 989}, {}, 70, ["very_low"]),
        ({50: 10, 60: 31, 100: 959}, {}, 70, ["low"]),
        ({100: 849, 200: 151}, {100: 1}, 70, ["range_falling"]),
        ({100: 699, 200: 301}, {}, 70, ["low_in_range"]),
        ({100: 1}, {}, 69.9, ["low_wear"]),
        ({50: 1}, {100: 1}, 1, ["very_low", "low", "range_falling", "low_in_range", "low_wear"]),
        ({}, {100: 1}, 0, ["low_wear"]),
        ({}, {}, 0, []),
    ],
)
def test_each_flag_is_raised_just_past_its_limit(counts, before, wear, flags):
    assert rules.flags(figures(counts), figures(before), wear) == flags


@pytest.mark.parametrize(
    ("minutes", "percent"),
    [
        (range(0, 2880, 5), 100),
        (range(0, 2880, 15), 100),
        (range(0, 1440, 5), 50),
        ([m for m in range(0, 2880, 5) if m % 20], 75),
        ([*range(0, 1440, 15), *range(7, 1380, 120)], 50),
        ([*range(0, 1440, 15), *range(1440, 2880, 5)], 100),
        ([], 0),
    ],
    ids=["5 min", "15 min", "one day of two", "every fourth lost", "with scans", "a new sensor", "none"],
)
def test_wear_over_two_days(minutes, percent):
    assert rules.wear(at_minutes(minutes), timedelta(days=2)) == pytest.approx(percent)


def test_the_day_profile_pools_days_by_local_hour():
    readings = [(START + timedelta(days=n), level(100 + n)) for n in range(101)]
    assert rules.day_profile(readings, ZoneInfo("Asia/Tokyo")) == {9: [105, 125, 150, 175, 195]}
