from typing import NamedTuple

from triage.alerts.rules import Breach, find_breaches
from triage.limits.rules import Limits
from triage.observations.rules import Reading


class Judged(NamedTuple):
    """A reading beside its worst breach of today's limits, if it has one."""

    reading: Reading
    breach: Breach | None


def judge(reading: Reading, limits: Limits) -> Judged:
    breaches = find_breaches(reading, limits)
    return Judged(reading, max(breaches, key=lambda breach: breach.severity.rank, default=None))
