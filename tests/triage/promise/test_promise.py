"""Random histories, with every invariant checked after every step. `make fuzz` runs many more."""

from contextlib import nullcontext

import pytest

from tests.triage.promise.invariants.checks import BrokenPromiseError
from tests.triage.promise.machine import run_machine
from tests.triage.promise.memory import Memory
from tests.triage.promise.walks import walk
from tests.triage.promise.ward import Ward
from triage.decisions.state import PatientState


def test_the_core_keeps_the_promise():
    run_machine(lambda: nullcontext(Ward(Memory())), histories=130, moves=40)


def test_the_core_keeps_the_promise_on_seeded_walks():
    for seed in range(180):
        walk(Ward(Memory()), seed)


def test_the_services_keep_the_promise_and_agree_with_the_core(open_ward):
    run_machine(open_ward, histories=14, moves=30)


def test_it_notices_a_shortcut_that_is_taken_wrongly(monkeypatch):
    monkeypatch.setattr(PatientState, "is_at_rest", True)
    with pytest.raises(BrokenPromiseError, match="a_shortcut_loses_nothing"):
        test_the_core_keeps_the_promise_on_seeded_walks()
