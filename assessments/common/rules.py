"""Reading a published table."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import TypeVar

T = TypeVar("T")


def band(value: Decimal | int, up_to: Mapping[int, T] | Mapping[Decimal, T], above: T) -> T:
    """`up_to` has the top of each band, rising. A value equal to a top is inside that band."""
    return next((outcome for top, outcome in up_to.items() if value <= top), above)


def known_total(points: Iterable[int | None]) -> int | None:
    """The least that a score can be. With nothing measured there is no score, rather than a healthy 0."""
    known = [each for each in points if each is not None]
    return sum(known) if known else None
