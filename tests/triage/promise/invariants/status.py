"""Status. Every invariant above holds for a paused or discharged patient too."""

from tests.triage.promise import steps
from tests.triage.promise.invariants.checks import Checks

invariant = Checks()


@invariant
def a_status_holds_until_it_is_changed_or_runs_out(oracle, turn):
    if turn.after.status != oracle.status:
        yield f"the patient is {turn.after.status}, and should be {oracle.status}"


@invariant
def a_change_of_status_closes_only_what_was_chosen(oracle, turn):
    step = turn.step
    if not isinstance(step, steps.ChangeStatus) or "died" in (step.status, turn.before.status):
        return
    if turn.after.alerts.keys() & step.alerts or turn.after.escalations.keys() & step.escalations:
        yield "something that was chosen is still open"
    if not (step.alerts or step.escalations) and (turn.pages or turn.after[:2] != turn.before[:2]):
        yield "nothing was chosen, and something changed"


@invariant
def a_death_closes_everything_and_asks_once_about_the_device(oracle, turn):
    if not oracle.died_at:
        return
    if turn.after.alerts or (turn.before.status != "died" and (turn.after.escalations or turn.pages)):
        yield f"{turn.after} is open after a death"
    if len(oracle.questions) > 1:
        yield f"the device was asked about in {oracle.questions}"
    if not oracle.questions and any(oracle.is_after_death(fact) for fact in oracle.arrived):
        yield "something came in, and nobody was asked who has the device"
    if isinstance(turn.step, steps.Send | steps.Report) and any(
        page.urgency != "routine" for page in turn.pages
    ):
        yield f"{turn.pages} woke someone after a death"


@invariant
def putting_a_death_right_leaves_its_stat_with_someone(oracle, turn):
    is_put_right = turn.before.status == "died" and not oracle.died_at
    if is_put_right and oracle.death_closed_a_stat and not turn.after.pending_stats:
        yield "the death closed a STAT, and none is pending"
