"""What the protocol needs to know about one patient. An assessment keeps the set that it began with."""

import math
from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any

from classification.kinds import Kind, Measurement, Unit
from classification.rules import UNCLASSIFIED, RangeSet, classify

Parameters = Mapping[str, Any]

# In tenths of a mmol/L, for tables that have no such row.
USUAL_LOW, USUAL_HIGH = 40, 150
STANDARD_KETONE_STEPS = {6, 16, 30}


def for_patient(
    *, glucose: RangeSet, ketones: RangeSet, unit: str, has_type_2: bool, settings: Mapping[str, int]
) -> dict[str, Any]:
    classes = _classes(Kind.GLUCOSE, glucose)
    tops = [above["from"] for row, above in pairwise(classes) if row["category"] == "Hypo"]
    low = max(tops, default=USUAL_LOW)
    highs = [row["from"] for row in classes if row["category"] == "Hyper" and row["severity"] >= 4]
    return {
        **settings,
        "unit": unit,
        "low": low,
        "nearly_back": low - 1,
        "high": min((start for start in highs if start >= low), default=max(USUAL_HIGH, low)),
        "may_skip_ketones": has_type_2,
        "must_test_ketones": not has_type_2,
        "glucose_classes": classes,
        "ketone_classes": _classes(Kind.KETONES, ketones),
    }


def class_of(tenths: int, classes: list[dict[str, Any]]) -> dict[str, Any]:
    return next(row for row in reversed(classes) if row["from"] <= tenths)


def _classes(kind: Kind, ranges: RangeSet) -> list[dict[str, Any]]:
    """The table as triage applies it, gaps filled, so that the phone needs no matching rules of its own."""
    bounds = [
        bound for band in [*ranges.personal, *ranges.shared] for bound in (band.span.least, band.span.below)
    ]
    starts = {0, *(math.ceil(bound * 10) for bound in bounds if bound is not None and bound > 0)}
    if kind == Kind.KETONES:
        starts |= STANDARD_KETONE_STEPS
    rows = []
    for start in sorted(starts):
        found = classify(Measurement(kind, Decimal(start) / 10, Unit.MMOL_L), ranges) or UNCLASSIFIED
        rows.append(
            {
                "from": start,
                "label": found.label,
                "category": found.category,
                "severity": found.severity,
                "advice": found.advice,
            }
        )
    return rows
