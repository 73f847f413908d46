"""The geometry of the report's two pictures. They are SVG from the server, so they print as they look."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import accumulate, groupby
from typing import Any

from django.utils.translation import gettext_lazy as _

from classification.kinds import Quantity, Unit
from triage.cgm import rules

BAND_LABELS = {
    "very_low": _("Very low"),
    "low": _("Low"),
    "in_range": _("In range"),
    "high": _("High"),
    "very_high": _("Very high"),
}
BAND_SPANS = {
    Unit.MG_DL: ("<54", "54–69", "70–180", "181–250", ">250"),
    Unit.MMOL_L: ("<3.0", "3.0–3.8", "3.9–10.0", "10.1–13.9", ">13.9"),
}
TARGET = (70, 180)
MARKS = (54, 70, 180, 250, 350)
LOWEST_TOP = 300


def shown(mg_dl: float, unit: Unit) -> Decimal:
    return Quantity(Decimal(mg_dl), Unit.MG_DL).shown_in(unit)


def bands(shares: Mapping[str, float], unit: Unit) -> list[dict[str, Any]]:
    whole, lefts = rules.whole_percentages(shares), accumulate(shares.values(), initial=0.0)
    return [
        {
            "name": band,
            "label": BAND_LABELS[band],
            "span": span,
            "percent": "<1" if share and not whole[band] else whole[band],
            "left": f"{left:.2f}",
            "width": f"{share:.2f}",
        }
        for (band, share), span, left in zip(shares.items(), BAND_SPANS[unit], lefts, strict=False)
    ]


def day_chart(profile: Mapping[int, Sequence[float]], unit: Unit) -> dict[str, Any]:
    """Across in hours, and down in percent of the height. An hour with no readings is left blank."""
    top = max(LOWEST_TOP, 1.05 * max(values[-1] for values in profile.values()))

    def down(mg_dl: float) -> float:
        return 100 * (1 - mg_dl / top)

    def line(hours: Sequence[int], which: int) -> list[str]:
        places = [(hours[0], hours[0]), *((hour + 0.5, hour) for hour in hours), (hours[-1] + 1, hours[-1])]
        return [f"{across},{down(profile[hour][which]):.2f}" for across, hour in places]

    runs = [
        [hour for _index, hour in run]
        for _offset, run in groupby(enumerate(profile), key=lambda pair: pair[1] - pair[0])
    ]
    return {
        "runs": [
            {
                "outer": " ".join(line(hours, 0) + line(hours, 4)[::-1]),
                "inner": " ".join(line(hours, 1) + line(hours, 3)[::-1]),
                "median": " ".join(line(hours, 2)),
            }
            for hours in runs
        ],
        "marks": [
            {"down": f"{down(mark):.2f}", "label": shown(mark, unit), "is_target": mark in TARGET}
            for mark in MARKS
            if mark < top
        ],
        "hours": [{"across": f"{100 * hour / 24:.1f}", "label": f"{hour:02}"} for hour in range(0, 25, 3)],
        "table": {hour: [shown(value, unit) for value in values] for hour, values in profile.items()},
    }
