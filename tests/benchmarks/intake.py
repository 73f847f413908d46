"""`make bench`: readings coming in. docs/performance.md has the method."""

from datetime import UTC, datetime, timedelta
from functools import partial
from random import Random
from statistics import median

import pytest

from tests.benchmarks import senders
from tests.benchmarks.clinic import PATIENTS
from tests.benchmarks.readings import KINDS, reading
from tests.real.stand_ins import Phone

ROUNDS = 3


def in_turns(*measures):
    """The median of each. They take turns, so that a slow moment of the machine's falls on all alike."""
    rounds = [[measure() for measure in measures] for _round in range(ROUNDS)]
    return map(median, zip(*rounds, strict=True))


@pytest.mark.parametrize(("each", "target"), [(100, 0.35), (1, 0.15)])
def test_bulk_intake(clinic, report, each, target):
    """First, or its readings would be older than those that the sensors have just sent."""
    chance = Random(each)

    def batches():
        now = datetime.now(UTC)
        ids = chance.sample(range(1, PATIENTS + 1), 2 * 5000 // each)
        rows = [
            reading(chance, pk, KINDS[(pk + number) % 3], (now - timedelta(seconds=20 * number)).isoformat())
            for pk in ids
            for number in range(each)
        ]
        return [rows[:5000], rows[5000:]]

    copied, posted = [], []
    for _round in range(ROUNDS):
        clinic.wait_until_delivered()
        copied.append(10_000 / clinic.inside("inside.copy", batches()))
        seconds, replies = clinic.post_all("/api/v1/observations/bulk/", batches(), connections=1)
        assert [reply["rejected"] for reply in replies] == [[], []]
        posted.append(sum(reply["created"] for reply in replies) / seconds)
    baseline, ours = median(copied), median(posted)
    report(
        f"Bulk intake over HTTP, {each} a patient",
        f"{baseline:,.0f}/s",
        f"{ours:,.0f}/s",
        ours / baseline,
        target,
        at_least=True,
    )


def test_single_readings(clinic, fleet, report):
    baseline, *ours = in_turns(
        partial(fleet.rate, senders.to_baseline, count=1500, token=clinic.token_of("admin")),
        partial(fleet.rate, senders.to_api),
        partial(fleet.rate, senders.to_nightscout),
    )
    for route, rate in zip(["the API", "Nightscout"], ours, strict=True):
        work = f"Single readings by {route}, 32 connections"
        report(work, f"{baseline:,.0f}/s", f"{rate:,.0f}/s", rate / baseline, 3, at_least=True)


def test_bytes_stored(clinic, fleet):
    before = clinic.inside("inside.sizes")
    fleet.rate(senders.to_api, count=PATIENTS)
    after = clinic.inside("inside.sizes")
    rows, *reading = after["reading"]
    entries, table, indexes = after["audit"]
    # An entry's size is that of the new ones. Its indexes grow in bursts, so their mean is over all entries.
    entry = (table - before["audit"][1]) / (entries - before["audit"][0])
    sizes = [*(size / rows for size in reading), entry, indexes / entries]
    print(
        "\nBytes: reading {:.0f}, its indexes {:.0f}, audit entry {:.0f}, its indexes {:.0f}".format(*sizes)
    )
    print(f"Write-ahead log for each post: {(after['log'] - before['log']) / PATIENTS:,.0f}")


def test_twenty_million(fleet, open_clinic, service, report):
    with open_clinic(PATIENTS, 9) as large:
        large.inside("seeding.programmes", Phone(service).subscription)
        large.inside("seeding.history", 20_000_000)
        with_many = senders.Fleet(large.start())
        few, many = in_turns(*(partial(each.rate, senders.to_api) for each in (fleet, with_many)))
    report(
        "The same with 20 million readings stored",
        f"{few:,.0f}/s",
        f"{many:,.0f}/s",
        many / few,
        0.8,
        at_least=True,
    )
