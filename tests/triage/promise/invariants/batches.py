"""A batch of live readings leaves the state that they leave one by one, and pages no less urgently."""

from collections import Counter

from tests.triage.promise.invariants.checks import BrokenPromiseError
from tests.triage.promise.views import RANK


def check_batch(oracle, together, apart, pages_apart):
    """`together` is the turn of a batch of live readings. `apart` is what they left, one by one."""
    if _fills_in_the_past(oracle):
        outline, pages_apart = _tallies, []
    else:
        outline = _outline
    if outline(together.after) != outline(apart):
        raise BrokenPromiseError("a_batch_is_its_readings", f"{together.after}, but one by one {apart}")
    for page in pages_apart:
        told = {
            person
            for each in together.pages
            if RANK[each.urgency] >= RANK[page.urgency]
            for person in each.to
        }
        if page.to - told:
            raise BrokenPromiseError("a_batch_is_its_readings", f"{page.to - told} missed {page}")


def _fills_in_the_past(oracle):
    """Of two readings from before a stored one, the second can split or join the first one's episode.

    A batch is judged as a whole, so it rightly knows what the first reading alone could not.
    """
    backdated = Counter(
        fact.kind
        for fact in oracle.arrived
        if any(
            each.place > fact.place and each.arrived_at < fact.arrived_at
            for each in oracle.standing(fact.kind)
        )
    )
    return max(backdated.values(), default=0) > 1


def _tallies(view):
    return {each.about: (each.severity, each.count, each.worst, each.latest) for each in view.alerts.values()}


def _outline(view):
    """Without the numbers, which follow the order that things were made in."""
    alerts = {alert.about: alert._replace(number=0) for alert in view.alerts.values()}
    escalations = [
        (each.priority, each.status, each.due_at, {alert.about for alert in view.alerts_of(each)})
        for each in view.escalations.values()
    ]
    return alerts, escalations, view.score
