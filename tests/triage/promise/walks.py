"""The same moves, chosen by a seeded `random`: many times quicker than Hypothesis."""

from random import Random

from tests.triage.promise.invariants.checks import BrokenPromiseError
from tests.triage.promise.memory import Memory
from tests.triage.promise.moves import MOVES
from tests.triage.promise.ward import Ward


def walk(ward, seed, moves=40):
    """Each walk leaves some moves out, and may lean to the first choices, so that the rest meet often."""
    dice = Random(seed)
    weights = [weight * dice.choice([0, 1, 1, 1, 2]) + 0.01 for weight in MOVES.values()]
    lean = dice.choice([1, 1.5, 2.5])

    def pick(options):
        return options[int(dice.random() ** lean * len(options))]

    for move in dice.choices(list(MOVES), weights, k=moves):
        for step in move(ward, pick):
            ward.play(step)
    return ward


def failure_of(history):
    try:
        Ward(Memory()).play(*history)
    except BrokenPromiseError as error:
        return error
    return None


def shorten(history, invariant, failure_of=failure_of):
    """Drop steps for as long as the same invariant breaks."""
    length = None
    while length != len(history):
        length = len(history)
        for place in reversed(range(length)):
            shorter = history[:place] + history[place + 1 :]
            if (error := failure_of(shorter)) and error.invariant == invariant:
                history = shorter
    return history
