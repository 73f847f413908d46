"""The machine can fail: each of these puts a fault back into the core."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from hypothesis import Phase

from tests.triage.promise.invariants.checks import BrokenPromiseError
from tests.triage.promise.machine import run_machine
from tests.triage.promise.memory import Memory
from tests.triage.promise.ward import Ward
from triage.decisions import promise, staffing, status, voiding
from triage.decisions.episodes import Episode
from triage.decisions.team import Team


def do_nothing(*args, **kwargs):
    pass


def always(*args):
    return True


FAULTS = {
    "an open alert silences a new episode": (
        [(Episode, "continues", always)],
        {"a_crisis_has_a_pending_stat", "news_sends_a_pending_stat_again"},
    ),
    "a holder who left keeps the escalation": (
        [(staffing, "_hand_on", do_nothing)],
        {"a_holder_is_there_and_is_chased", "a_holder_who_is_relieved_lets_go"},
    ),
    "a holder who is relieved keeps the escalation": (
        [(Team, "relief_of", do_nothing)],
        {"a_holder_who_is_relieved_lets_go", "a_crisis_has_a_pending_stat"},
    ),
    "a void leaves the STAT paging": (
        [
            (
                voiding,
                "escalating",
                SimpleNamespace(
                    finish=do_nothing,
                    lower_to_urgent=do_nothing,
                    settle=do_nothing,
                    usual_reason=lambda *args: "",
                ),
            )
        ],
        {"an_escalation_rests_on_something_that_stands"},
    ),
    "a reading after a death tells nobody": (
        [(status, "_ask_about_device", do_nothing)],
        {"a_death_closes_everything_and_asks_once_about_the_device"},
    ),
    "all news pages at once": ([(promise, "_is_recent", do_nothing)], {"a_pending_stat_makes_no_storm"}),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_machine_catches(fault, monkeypatch):
    patches, invariants = FAULTS[fault]
    for patch in patches:
        monkeypatch.setattr(*patch)
    with pytest.raises(BrokenPromiseError) as caught:
        run_machine(lambda: nullcontext(Ward(Memory())), histories=500, moves=40, phases=[Phase.generate])
    assert caught.value.invariant in invariants
