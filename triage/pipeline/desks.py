"""Which decisions change what an open desk shows."""

from collections.abc import Mapping

from triage.decisions.decision import Decision
from triage.decisions.ranking import Standing
from triage.decisions.state import PatientState
from triage.pipeline.loading import Loaded
from vitara.changes import publish


def tell_desks(
    loaded: Mapping[int, Loaded], decisions: Mapping[int, Decision], standings: Mapping[int, Standing]
) -> None:
    """Tell open desks whose level, alerts or escalations changed. They learn of the rest by polling."""
    changed = {pk for pk, each in standings.items() if each.score.level != loaded[pk].risk_level}
    crises: set[int] = set()
    for pk, decision in decisions.items():
        before, after = loaded[pk].state, decision.state
        if (
            after.alerts != before.alerts
            or after.escalations != before.escalations
            or after.home_alerts != before.home_alerts
        ):
            (crises if _calls_for_someone(after) - _calls_for_someone(before) else changed).add(pk)
    publish(crises=crises, patients=changed - crises)


def _calls_for_someone(state: PatientState) -> set[tuple[object, ...]]:
    """A STAT that is sent again, or to someone else, counts as a new one."""
    alerts = {(each.id,) for each in state.live_alerts if each.is_critical and each.is_unanswered}
    stats = {(each.id, each.sent_at) for each in state.escalations if each.is_stat and each.is_pending}
    return {*alerts, *stats}
