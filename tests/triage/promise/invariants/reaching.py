"""A dangerous reading always reaches a person."""

from datetime import timedelta

from tests.triage.promise import steps
from tests.triage.promise.clinical import DAY, DEADLINES, HOUR, MINUTE
from tests.triage.promise.invariants.checks import Checks
from tests.triage.promise.views import RANK

invariant = Checks()


@invariant
def a_crisis_has_a_pending_stat(oracle, turn):
    if not turn.after.pending_stats:
        for crisis in oracle.unanswered():
            yield f"{crisis.fact} has no pending STAT and no excuse"


@invariant
def news_sends_a_pending_stat_again(oracle, turn):
    for crisis, last_page in oracle.news:
        is_due = turn.now >= last_page + 5 * MINUTE and not _timer_is_due(turn)
        if is_due and crisis in oracle.unanswered() and oracle.is_untold(crisis, last_page):
            yield f"nobody has been told of {crisis.fact}"


@invariant
def a_breach_has_an_alert(oracle, turn):
    for fact in () if oracle.died_at else oracle.arrived:
        for direction, severity in fact.severities.items():
            if turn.now - fact.at >= 7 * DAY or (fact.source, severity) == ("cgm", "warning"):
                continue
            about = fact.kind, direction
            alert = turn.after.alert_about(about)
            if alert is None or RANK[alert.severity] < RANK[severity]:
                yield f"{fact} is {severity}, and its alert is {alert}"
            elif severity == "warning" and fact.is_live and not turn.before.alert_about(about):
                was_answered = oracle.has_answered_warning(fact, about)
                is_excused = turn.after.pending_stats or was_answered or oracle.excuse_for(fact, about)
                if oracle.staff.team and not (turn.told or is_excused or oracle.staff.lets_warnings_wait):
                    yield f"{fact} opened an alert and told nobody"


@invariant
def a_pending_escalation_waits_on_someone_who_is_there(oracle, turn):
    for each in turn.after.escalations.values():
        if each.status != "pending":
            continue
        if oracle.staff.team and not oracle.calls[each.number].told & oracle.staff.team:
            yield f"nobody on the team has been told of {each}"
        if each.due_at > turn.now + (HOUR if each.priority == "stat" else DEADLINES[each.priority]):
            yield f"the deadline of {each} is not running"


@invariant
def a_new_stat_goes_to_the_clinician_and_supervisor(oracle, turn):
    staff = oracle.staff
    for each in turn.after.pending_stats:
        if each.number not in turn.before.escalations:
            wanted = set(staff.clinicians)
            if not staff.on_call:
                wanted |= {staff.working_for(staff.supervising)} - {None}
            if not staff.clinicians:
                wanted |= administrators(staff)
            if not each.raised_by and wanted - turn.told:
                yield f"{each} did not go to {wanted - turn.told}"
            if each.due_at != turn.now + 5 * MINUTE:
                yield f"{each} is not due in 5 minutes"


def administrators(staff):
    active = staff.active & set(steps.ADMINISTRATORS)
    return active - staff.off or active


@invariant
def a_pending_escalation_follows_duty(oracle, turn):
    staff = oracle.staff
    own = {staff.working_for(staff.assigned)} - {None}
    for each in turn.after.escalations.values():
        is_theirs = each.is_pending_stat or (each.status == "pending" and not each.raised_by)
        wanted = own if own and each.priority == "routine" else staff.clinicians
        if is_theirs and (untold := wanted - oracle.calls[each.number].told - {each.raised_by}):
            yield f"{untold} is on duty, and has not been told of {each}"


@invariant
def a_holder_who_is_relieved_lets_go(oracle, turn):
    staff = oracle.staff
    for each in turn.after.escalations.values():
        if each.priority == "routine" and each.held_by == staff.working_for(staff.assigned):
            continue
        taken_at = oracle.calls[each.number].taken.get(each.held_by)
        if taken_at and taken_at < oracle.relieved.get(each.held_by, taken_at):
            yield f"the holder of {each} has been relieved"


@invariant
def a_holder_is_there_and_is_chased(oracle, turn):
    for each in turn.after.escalations.values():
        call = oracle.calls[each.number]
        if each.status == "pending":
            continue
        if each.held_by not in oracle.staff.team & call.taken.keys():
            yield f"the holder of {each} has left, or never took it"
        is_overdue = each.priority == "stat" and turn.now > call.taken[each.held_by] + 65 * MINUTE
        for alert in turn.after.alerts_of(each) if is_overdue else ():
            if call.unanswered_since.get(alert.number, turn.now) < turn.now - 65 * MINUTE:
                yield f"{each} is still held, and {alert} is still unanswered"


@invariant
def a_missed_deadline_goes_again_and_wider(oracle, turn):
    if not isinstance(turn.step, steps.Sweep):
        return
    team = oracle.staff.team
    for was in turn.before.escalations.values():
        each = turn.after.escalations.get(was.number)
        if was.status != "pending" or was.due_at > turn.now or each is None:
            continue
        call, wait = oracle.calls[was.number], each.due_at - turn.now
        if each.status != "pending" or wait < DEADLINES[each.priority]:
            yield f"{was} became {each}"
        if (
            each.priority == "stat"
            and team - {each.raised_by}
            and not any(p.urgency == "stat" for p in turn.pages)
        ):
            yield f"{was} was not sent again"
        if each.priority == "stat" and call.last_wait and wait != min(2 * call.last_wait, HOUR):
            yield f"{each} waits {wait}, after {call.last_wait}"
        if call.misses >= 2 and administrators(oracle.staff) - call.told - {each.raised_by}:
            yield f"{each} has not reached the administrators"


@invariant
def monitoring_ends_on_time(oracle, turn):
    for alert in turn.after.alerts.values():
        if alert.status == "monitoring" and alert.follow_up_at != oracle.monitored_until.get(alert.number):
            yield f"{alert} has lost the timer that it was given"
    for was in turn.before.alerts.values() if isinstance(turn.step, steps.Sweep) else ():
        kind, direction = was.about
        if not (direction and was.status == "monitoring" and was.follow_up_at <= turn.now):
            continue
        newest, alert = oracle.standing(kind)[-1], turn.after.alerts.get(was.number)
        severity = newest.severity_now(direction)
        if severity and not (alert and alert.status == "open"):
            yield f"{newest} is out of range, and {was} became {alert}"
        if severity == "critical" and not turn.after.pending_stats:
            yield f"monitoring ended on {newest}, which is critical, with no STAT"
        if not severity and alert and newest.source == "manual":
            yield f"{newest} is in range, and {alert} did not close"


@invariant
def cancelling_by_hand_pages_afresh(oracle, turn):
    if isinstance(turn.step, steps.Move) and turn.step.to == "cancelled" and not turn.was_refused:
        was = turn.before.escalations[turn.step.escalation]
        for alert in turn.before.alerts_of(was) if was.raised_by else ():
            others = [each for each in turn.after.escalations.values() if alert.number in each.alerts]
            if (alert.severity, alert.status) == ("critical", "escalated") and not (
                others or turn.after.pending_stats
            ):
                yield f"{alert} was left with nobody"


@invariant
def an_escalated_alert_has_its_escalation(oracle, turn):
    carried = {number for each in turn.after.escalations.values() if each.raised_by for number in each.alerts}
    for alert in turn.after.alerts.values():
        if alert.status == "escalated" and alert.number not in carried:
            yield f"nobody has {alert}, and nobody can answer it"


@invariant
def an_answer_covers_only_what_was_seen(oracle, turn):
    if (age := getattr(turn.step, "form_age", None)) is not None:
        for crisis in oracle.answered:
            drawn = turn.now - timedelta(seconds=age)
            if crisis.fact.arrived_at > drawn and oracle.is_unseen(crisis, drawn):
                yield f"{crisis.fact} came after the form was drawn"


@invariant
def only_the_first_answer_is_taken(oracle, turn):
    if isinstance(turn.step, steps.Answer):
        is_open = turn.before.alerts[turn.step.alert].status == "open"
        if is_open == turn.was_refused and not (is_open and turn.step.form_age is not None):
            yield "it was refused" if is_open else "a second answer was taken"
    if turn.was_refused and (turn.pages or turn.after != turn.before):
        yield "a refusal changed something"


def _timer_is_due(turn):
    return bool(turn.after.next_timer and turn.after.next_timer <= turn.now)
