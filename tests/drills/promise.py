"""`make fuzz`: a million steps of random histories on the core, with every invariant checked after each."""

import os
import time
from itertools import count

from hypothesis import settings
from hypothesis.stateful import run_state_machine_as_test

from tests.triage.promise.home_first import HomeFirst
from tests.triage.promise.invariants.checks import BrokenPromiseError
from tests.triage.promise.memory import Memory
from tests.triage.promise.walks import failure_of, shorten, walk
from tests.triage.promise.ward import Ward


def test_the_promise_holds_for_a_million_steps():
    wanted, first_seed = int(os.environ.get("STEPS", 1_000_000)), int(os.environ.get("SEED", 0))
    played, began = 0, time.monotonic()
    for seed in count(first_seed):
        ward = Ward(Memory())
        try:
            played += walk(ward, seed).turns
        except BrokenPromiseError as error:
            error = failure_of(shorten(ward.history, error.invariant))
            error.add_note(f"SEED={seed}, after {played:,} steps")
            raise error from None
        if played >= wanted:
            break
    print(f"\n{played:,} steps in {seed - first_seed + 1:,} histories, {time.monotonic() - began:.0f} s")


def test_the_shipped_programmes():
    run_state_machine_as_test(HomeFirst, settings=settings(max_examples=3000, stateful_step_count=25))
