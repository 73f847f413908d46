"""A set of ranges cut into areas of one class each, for drawing. Gaps are areas too."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby, pairwise

from classification.kinds import ACCEPTED, ACCEPTED_DIASTOLIC, Kind, plain
from classification.rules import CLASSIFIED_IN, Band, Classification, Span, best_match, classify_ketones

# Where the drawing ends unless a bound lies further out. The open-ended rows would otherwise fill it.
USUAL_TOP = {Kind.GLUCOSE: 24, Kind.KETONES: 4, Kind.PULSE: 140, Kind.BLOOD_PRESSURE: 220}
USUAL_DIASTOLIC_TOP = 140
WIDTH, GRID_HEIGHT = 900, 300
WIDTH_OF_A_LETTER, WIDTH_OF_A_SMALL_LETTER = 7, 5.75


@dataclass(frozen=True)
class Tick:
    value: float
    at: int


@dataclass(frozen=True)
class Area:
    # None in a gap.
    found: Classification | None
    left: Tick
    right: Tick
    top: int = 0
    height: int = 56

    @property
    def width(self) -> int:
        return self.right.at - self.left.at

    @property
    def lettering(self) -> str:
        """How the name fits, if it does. Two classes of one severity differ only by their names."""
        letters = len(self.found.label if self.found else "gap")
        for style, along, across, letter in (
            ("level", self.width, self.height, WIDTH_OF_A_LETTER),
            ("small", self.width, self.height, WIDTH_OF_A_SMALL_LETTER),
            ("upright", self.height, self.width, WIDTH_OF_A_LETTER),
        ):
            if along > letter * letters + 2 and across >= 20:
                return style
        return ""


@dataclass(frozen=True)
class Picture:
    areas: list[Area]
    across: list[Tick]
    upwards: list[Tick]

    @property
    def has_gaps(self) -> bool:
        return any(area.found is None for area in self.areas)

    @property
    def classes(self) -> list[Classification]:
        return list(dict.fromkeys(area.found for area in self.areas if area.found))


def draw(kind: Kind, bands: Sequence[Band]) -> Picture:
    spans = [band.span for band in bands]
    if kind == Kind.KETONES:  # The last band has no end.
        spans = sorted(spans, key=lambda span: span.below or 0)[:-1]
    across = _ticks(spans, ACCEPTED[kind][CLASSIFIED_IN[kind]], USUAL_TOP[kind], WIDTH)
    if kind != Kind.BLOOD_PRESSURE:
        return Picture(_row(kind, bands, across), across, [])
    rising = _ticks([band.diastolic for band in bands], ACCEPTED_DIASTOLIC, USUAL_DIASTOLIC_TOP, GRID_HEIGHT)
    upwards = [Tick(tick.value, GRID_HEIGHT - tick.at) for tick in rising]
    areas = [
        Area(area.found, area.left, area.right, upper.at, lower.at - upper.at)
        for lower, upper in pairwise(upwards)
        # A systolic is always above its diastolic, so there is nothing to class left of that.
        for area in _row(kind, bands, across, Decimal(str(lower.value)))
        if area.right.value > lower.value + 1
    ]
    return Picture(_stacked(areas), across, upwards)


def _stacked(rising: Iterable[Area]) -> list[Area]:
    """Join each area to one of the same class and width right below it."""
    joined: list[Area] = []
    for area in rising:
        match = (area.found, area.left, area.right, area.top + area.height)
        below = next(
            (each for each in joined if (each.found, each.left, each.right, each.top) == match), None
        )
        if below:
            joined[joined.index(below)] = replace(area, height=area.height + below.height)
        else:
            joined.append(area)
    return joined


def _ticks(
    spans: Iterable[Span], accepted: tuple[Decimal, Decimal], usual_top: int, length: int
) -> list[Tick]:
    least, most = accepted
    bounds = {
        Decimal(b) for span in spans for b in (span.least, span.below) if b is not None and least < b <= most
    }
    top = max([Decimal(usual_top), *(bound + Decimal(usual_top) / 10 for bound in bounds)])
    return [
        Tick(plain(value), round((value - least) / (top - least) * length))
        for value in sorted({least, *bounds, top})
    ]


def _row(
    kind: Kind, bands: Sequence[Band], across: list[Tick], diastolic: Decimal | None = None
) -> list[Area]:
    def class_of(stretch: tuple[Tick, Tick]) -> Classification | None:
        value = Decimal(str(stretch[0].value))  # Nothing changes between two ticks.
        return classify_ketones(value, bands) if kind == Kind.KETONES else best_match(bands, value, diastolic)

    runs = [(found, list(run)) for found, run in groupby(pairwise(across), key=class_of)]
    return [Area(found, run[0][0], run[-1][1]) for found, run in runs]
