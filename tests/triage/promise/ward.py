"""Plays a history on one or more back ends, and checks every invariant after every step."""

from datetime import timedelta

from tests.triage.promise import steps
from tests.triage.promise.invariants import check_all
from tests.triage.promise.invariants.batches import check_batch
from tests.triage.promise.invariants.checks import BrokenPromiseError
from tests.triage.promise.oracle import Oracle
from tests.triage.promise.views import Turn


class Ward:
    """A back end has `play(step, now)`, `view()` and `trial()`. Any after the first must agree with it."""

    def __init__(self, back_end, *others):
        self.back_end, self.others = back_end, others
        self.oracle, self.now, self.history = Oracle(), steps.START, []
        self.view = back_end.view()
        self.last_turn = None
        self.turns = self.names_given = 0

    def new_name(self):
        self.names_given += 1
        return self.names_given

    def play(self, *history):
        for step in history:
            self.history.append(step)
            try:
                # Each step has a second of its own, so that "before" and "after" are never in doubt.
                self._wait(step.seconds if isinstance(step, steps.Wait) else 1)
                while self.last_turn and self.last_turn.now == self.now and not isinstance(step, steps.Wait):
                    self._wait(1)
                if isinstance(step, steps.Wait):
                    self._turn(steps.Sweep())
                elif self._is_possible(step):
                    self._act(step)
            except BrokenPromiseError as error:
                error.add_note("\n".join(["The history:", *(f"    {each}," for each in self.history)]))
                raise
        return self

    def _wait(self, seconds):
        end = self.now + timedelta(seconds=seconds)
        while (change := self.oracle.roster.next_change(self.now)) and change <= end:
            self._run_timers(change - timedelta.resolution)
            self.now = change
            self._turn(steps.ShiftChange())
            if self.view.next_timer == change:  # Two sweeps never read the same time.
                self.now += timedelta.resolution
        self._run_timers(max(end, self.now))

    def _run_timers(self, end):
        while (timer := self.view.next_timer) and timer <= end:
            self.now = max(self.now, timer)
            self._turn(steps.Sweep())
            if self.view.next_timer and self.view.next_timer <= self.now:
                raise BrokenPromiseError("a_timer_fires", self.view)
        self.now = end

    def _is_possible(self, step):
        """A timer may have closed what it is about, and a shortened history may never have opened it."""
        people = {
            getattr(step, "by", None),
            None if isinstance(step, steps.Move) else getattr(step, "to", None),
        }
        return (
            getattr(step, "alert", None) in {None, *self.view.alerts}
            and getattr(step, "escalation", None) in {None, *self.view.escalations}
            and people <= {None, *self.oracle.staff.team}
            and self.oracle.roster.allows(step, self.oracle.staff.active)
        )

    def _act(self, step):
        values = step.values if isinstance(step, steps.Send) else ()
        if len(values) < 2 or any(each.seconds_ago >= 3600 for each in values):
            self._turn(step)
            return
        with self.back_end.trial():
            in_order = sorted(values, key=lambda each: -each.seconds_ago)
            pages = [page for each in in_order for page in self.back_end.play(steps.Send((each,)), self.now)]
            apart = self.back_end.view()
        self._turn(step)
        check_batch(self.oracle, self.last_turn, apart, pages)

    def _turn(self, step):
        pages = self.back_end.play(step, self.now)
        before, self.view = self.view, self.back_end.view()
        self.last_turn = turn = Turn(step, self.now, before, self.view, pages or [], pages is None)
        self.turns += 1
        self.oracle.note(turn)
        check_all(self.oracle, turn)
        self.oracle.finish(turn)
        for other in self.others:
            if (theirs := (other.play(step, self.now), other.view())) != (pages, self.view):
                raise BrokenPromiseError("the_back_ends_agree", f"{pages, self.view}, but {theirs}")
