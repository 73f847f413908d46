"""What the oracle keeps of readings, results, answers and escalations."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from tests.triage.promise.clinical import worst_of


@dataclass(eq=False, kw_only=True)
class Fact:
    """A reading or a result."""

    name: int
    kind: str
    at: datetime
    arrived_at: datetime
    # By direction, as judged on arrival. A result's direction is "".
    severities: dict
    is_live: bool = False
    stands: bool = True
    source: str = ""
    numbers: dict = field(default_factory=dict)
    # Its grade by each set of limits since it came. The rules do not say which one ends an episode.
    grades: list = field(default_factory=list)
    recorded_by: str | None = None
    team: frozenset = frozenset()
    relieved: dict = field(default_factory=dict)
    # By direction, the severity that it was given when monitoring ended on it.
    judged_again: dict = field(default_factory=dict)
    # The numbers of the alerts whose monitoring that was.
    judged_for: set = field(default_factory=set)
    # Before a mistaken death had it judged again.
    was_a_breach: bool = False

    def __repr__(self):
        return f"{self.kind} #{self.name}"

    @property
    def is_or_was_a_breach(self):
        return bool(self.severities) or self.was_a_breach

    @property
    def place(self):
        return self.at, self.name

    def severity_now(self, direction):
        return worst_of(self.grades[-1].get(direction, {}).values()) if direction else self.severities[""]

    def severity(self, direction):
        first = self.severities.get(direction)
        return worst_of([first, self.judged_again.get(direction)]) if self.judged_again else first


@dataclass(eq=False)
class Hold:
    """Someone has an alert in hand."""

    # None when it is the STAT itself that they hold.
    about: tuple | None
    act: str
    by: str
    at: datetime
    until: datetime
    escalation: int | None = None
    ended_at: datetime | None = None
    is_stat: bool = False
    # The alert's, as they saw it.
    severity: str | None = None

    def runs_at(self, moment):
        return self.at < moment < min(self.until, self.ended_at or self.until)


@dataclass(eq=False)
class Crisis:
    """A live critical fact that no person has answered, and that no hold excused when it came."""

    fact: Fact
    about: tuple
    # It came of monitoring's end, and so the hold that it arrived under is over.
    outlasted_its_hold: bool = False


@dataclass
class Call:
    """What is known of one escalation."""

    own_words: bool = False
    by_score: bool = False
    told: set = field(default_factory=set)
    # Those who have had a page of its own, before the present turn.
    paged: frozenset = frozenset()
    paged_at: datetime | None = None
    # By the alert's number.
    unanswered_since: dict = field(default_factory=dict)
    # When each person last took it.
    taken: dict = field(default_factory=dict)
    # Since it was last made pending: its missed deadlines, and its last wait once that has begun to grow.
    misses: int = 0
    last_wait: timedelta | None = None
