"""The pipeline takes two shortcuts for a patient who has no events. Neither may lose anything."""

from dataclasses import replace

from tests.triage.promise.invariants.checks import BrokenPromiseError
from triage.decisions.decision import Decision
from triage.decisions.ranking import rank
from triage.decisions.state import NO_PAST


def check_shortcuts(before, decision):
    """It only ranks a patient who is at rest, and stores only the standing if their state is unchanged."""
    unchanged = replace(before, past=NO_PAST, risk_score=decision.state.risk_score)
    if before.is_at_rest or decision.state == unchanged:
        only_ranked = Decision(unchanged, decision.policy, decision.team, decision.now)
        only_ranked.standing = rank(before, decision.policy, decision.now)
        if decision != only_ranked:
            raise BrokenPromiseError("a_shortcut_loses_nothing", decision)
