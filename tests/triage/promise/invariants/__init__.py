"""The promise: a dangerous reading always reaches a person, and nobody is paged for nothing.

Each invariant is given the oracle and the turn that has just been played.
"""

from tests.triage.promise.invariants import quiet, reaching, status
from tests.triage.promise.invariants.checks import BrokenPromiseError

INVARIANTS = [*reaching.invariant, *quiet.invariant, *status.invariant]


def check_all(oracle, turn):
    for check in INVARIANTS:
        for detail in check(oracle, turn):
            raise BrokenPromiseError(check.__name__, detail)
