"""Nobody is paged for nothing."""

from collections import Counter

from tests.triage.promise import steps
from tests.triage.promise.clinical import DAY, MINUTE, SENSOR_DELAYS, worst_of
from tests.triage.promise.invariants.checks import Checks
from tests.triage.promise.invariants.reaching import administrators
from tests.triage.promise.views import RANK

invariant = Checks()


@invariant
def an_alert_rests_on_something_that_stands(oracle, turn):
    for alert in turn.after.alerts.values():
        direction = alert.about[1]
        facts = oracle.grounds(alert)
        if RANK[worst_of(fact.severity(direction) for fact in facts)] < RANK[alert.severity]:
            yield f"{alert} rests on {facts}"
        is_sensor_warning = all(
            (each.source, each.severity(direction), len(each.grades)) == ("cgm", "warning", 1)
            for each in facts
        )
        if is_sensor_warning and facts[-1].at - facts[0].at < SENSOR_DELAYS[direction]:
            yield f"{alert} rests on a sensor's warning that has not lasted"


@invariant
def an_escalation_rests_on_something_that_stands(oracle, turn):
    for each in turn.after.escalations.values():
        alerts = turn.after.alerts_of(each)
        if each.raised_by:
            if not (
                oracle.calls[each.number].own_words
                or any(map(oracle.grounds, map(oracle.alerts.get, each.alerts)))
            ):
                yield f"{each} has no words of its own, and nothing under its alert"
        elif each.number in oracle.questions:
            continue
        elif not alerts:
            yield f"{each} has no alert left"
        elif each.priority == "stat" and each.status == "pending":
            if not (
                oracle.calls[each.number].by_score or any(_calls_for_stat(oracle, alert) for alert in alerts)
            ):
                yield f"{each} rests on nothing live and critical"
        elif each.priority == "urgent" and not any(_had_three_in_a_day(oracle, alert) for alert in alerts):
            yield f"{each} does not rest on three readings"


def _calls_for_stat(oracle, alert):
    direction = alert.about[1]
    # A result is made late only by a newer one on its own alert, where a person will see both.
    rivals = None if direction else oracle.grounds(alert)
    return any(
        fact.severity(direction) == "critical"
        and (
            oracle.could_be_live(fact, among=rivals)
            or fact.judged_again
            or alert.number in oracle.handed_back
        )
        for fact in oracle.grounds(alert)
    )


def _had_three_in_a_day(oracle, alert):
    times = [
        each.at
        for each in oracle.standing(alert.about[0])
        if each.is_or_was_a_breach and each.source != "cgm"
    ]
    return any(third - first <= DAY for first, third in zip(times, times[2:], strict=False))


@invariant
def a_page_has_a_cause(oracle, turn):
    for page in turn.pages:
        if page.to - oracle.staff.team:
            yield f"{page} went to someone who is not on the team"
        if page.escalation not in turn.after.escalations and not page.alerts & turn.after.alerts.keys():
            yield f"{page} is about nothing that is open"
    if turn.told and turn.after.score <= 90:
        is_live = any(fact.is_live and fact.severities for fact in oracle.arrived)
        # A sensor's late reading can show that a live warning has lasted.
        if any(fact.source == "cgm" and fact.severities for fact in oracle.arrived):
            is_live |= any(
                each.source == "cgm" and each.is_live and each.grades[-1]
                for each in oracle.standing("glucose")
            )
        if isinstance(turn.step, steps.Send) and not (is_live or oracle.died_at):
            yield "no live breach came"
        if isinstance(turn.step, steps.SetLimits | steps.Withdraw):
            yield "nothing new came"


@invariant
def nobody_off_duty_is_woken(oracle, turn):
    staff = oracle.staff
    # The end of the chain is paged even if all of it is off.
    last_resort = administrators(staff) or {staff.assigned, *staff.linked}
    for page in turn.pages:
        if isinstance(turn.step, steps.Move | steps.ChangeStatus) and page.to == {turn.step.by}:
            continue  # They have just answered, and are told of news that was waiting.
        escalation = turn.after.escalations.get(page.escalation)
        if woken := page.to & staff.off - last_resort - {escalation and escalation.held_by}:
            yield f"{woken} is off, and got {page}"
        if page.escalation is None and staff.lets_warnings_wait:
            yield f"{page} is only a warning, and someone is on call for another's patient"


@invariant
def a_crisis_in_hand_is_quiet(oracle, turn):
    if not isinstance(turn.step, steps.Send) or turn.before.pending_stats or turn.after.score > 90:
        return
    warnings = {alert.about for alert in turn.before.alerts.values() if alert.severity == "warning"}
    if turn.after.pending_stats and all(
        oracle.is_surely_in_hand(fact, (fact.kind, direction)) and (fact.kind, direction) not in warnings
        for fact in oracle.arrived
        for direction, severity in fact.severities.items()
        if severity == "critical" and fact.is_live
    ):
        yield "a STAT went out with nothing new and critical"


@invariant
def one_event_is_one_message_each(oracle, turn):
    for person, count in Counter(person for page in turn.pages for person in page.to).items():
        if count > 1:
            yield f"{person} got {count}"


@invariant
def a_pending_stat_makes_no_storm(oracle, turn):
    for was in turn.before.pending_stats:
        each = turn.after.escalations.get(was.number)
        if each is None or not each.is_pending_stat or was.due_at <= turn.now:
            continue
        if each.due_at > was.due_at:
            yield f"the deadline of {was} was put off to {each.due_at}"
        call = oracle.calls[was.number]
        if turn.told_of(was.number) & call.paged and turn.now - call.paged_at < 5 * MINUTE:
            yield f"{was} went again after {turn.now - call.paged_at}"


@invariant
def nothing_is_open_twice(oracle, turn):
    if len({alert.about for alert in turn.after.alerts.values()}) < len(turn.after.alerts):
        yield f"two alerts are about one thing: {turn.after.alerts}"
    if sum(not each.raised_by for each in turn.after.escalations.values()) > 1:
        yield f"two automatic escalations are open: {turn.after.escalations}"


@invariant
def an_automatic_escalation_ends_with_its_alerts(oracle, turn):
    for each in () if oracle.died_at else turn.after.escalations.values():
        if not each.raised_by and all(alert.status == "monitoring" for alert in turn.after.alerts_of(each)):
            yield f"every alert of {each} is answered"
