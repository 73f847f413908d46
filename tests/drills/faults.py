"""`make drill`: kill each part in the middle of its work, and then check the promise over the whole database.

`KILLS=15 make drill` is a short one.
"""

import itertools
import os
import signal
import statistics
import time
from collections import Counter
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from tests.benchmarks.clinic import Clinic
from tests.drills.invariants import OFF_SHIFT, PUSHES, breaches
from tests.drills.outsiders import Device, Network, RotaKeeper, crisis, normal, unanswered_low
from tests.real.backends import Postgres, Redis
from tests.real.stand_ins import Phone
from tests.real.waiting import wait_for

KILLS = int(os.environ.get("KILLS", "200"))
STEADY_DEVICES = 8
# A crisis and a low come this often, each for a patient of its own.
SECONDS_BETWEEN_CRISES = 2
PATIENTS = STEADY_DEVICES + 4 * KILLS + 60
CHILDREN = {
    "Web server": "gunicorn",
    "Worker": "--queues celery",
    "Bulk worker": "--queues bulk",
    "Beat": " beat",
}
POSTS, TIMERS, SHIFTS, CALLBACKS = (
    "committing posts",
    "a home-first timer",
    "a shift change",
    "an SMS callback",
)
# Rows that each kind of work writes late in its transaction. Holding them stops it there, for the kill.
LAST_ROWS = {
    POSTS: f"risk_patienttriagesummary WHERE patient_id <= {STEADY_DEVICES} AND rescore_at > now()",
    TIMERS: "home_homealert WHERE NOT is_with_clinic",
    SHIFTS: "duty_stint WHERE due_at < clock_timestamp() + interval '1 second'",
    CALLBACKS: "notifications_receipt WHERE outcome = 'unknown'",
}
LONGEST_AIM = 20
HOLDS_ONE_UP = "SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"


def plan():
    """Which part to kill, and in the middle of what."""
    for work in itertools.cycle([TIMERS, SHIFTS, CALLBACKS]):
        yield from [("Worker", TIMERS), ("Web server", POSTS), ("Bulk worker", None), ("PostgreSQL", POSTS)]
        yield from [("Web server", CALLBACKS), ("Redis", None), ("Worker", SHIFTS), ("Web server", POSTS)]
        yield from [("PostgreSQL", work), ("Beat", None)]


class Drill:
    def __init__(self, clinic, backends, service):
        self.clinic, self.backends, self.service = clinic, backends, service
        self.phone, self.kills = Phone(service), Counter()
        clinic.run("migrate")
        cast = clinic.inside("cast.assemble", PATIENTS, self.phone.subscription, package="tests.drills")
        *nurses, self.last_on_call = cast["nurses"]
        clinic.start()

        def device(seconds, patient_ids, reading):
            return Device(clinic.url, seconds, patient_ids, cast["tokens"], reading)

        self.steady = [device(0.25, itertools.repeat(pk + 1), normal) for pk in range(STEADY_DEVICES)]
        self.crises = device(SECONDS_BETWEEN_CRISES, range(STEADY_DEVICES + 1, PATIENTS, 2), crisis)
        self.lows = device(SECONDS_BETWEEN_CRISES, range(STEADY_DEVICES + 2, PATIENTS, 2), unanswered_low)
        self.devices = [*self.steady, self.crises, self.lows]
        self.keeper = RotaKeeper(clinic.url, clinic.token_of("admin"), cast["rota"], nurses)
        self.network = Network(service.carrier)

    def connect(self):
        return closing(psycopg.connect(self.clinic.environment["DATABASE_URL"]))

    def run(self):
        for outsider in [*self.devices, self.keeper, self.network]:
            outsider.start()
        for part, work in itertools.islice(plan(), KILLS):
            self.wait_for_readings()
            self.kill(part, work)
        self.wait_for_readings()
        for outsider in [*self.devices, self.keeper]:
            outsider.stopping.set()
            outsider.join(120)
        self.keeper.add_shift(self.last_on_call, timedelta(hours=1))

    def wait_for_readings(self):
        counts = [len(device.accepted) for device in self.steady]
        wait_for(
            lambda: all(len(d.accepted) > n for d, n in zip(self.steady, counts, strict=True)), seconds=120
        )

    def kill(self, part, work):
        # A Celery worker that loses its broker can exit by itself, just before its turn.
        while not self.try_to_kill(part, work):
            pass

    def try_to_kill(self, part, work):
        pid = wait_for(lambda: self.clinic.child(CHILDREN[part])) if part in CHILDREN else None
        with self.connect() as connection:
            is_caught = work and catch(connection, LAST_ROWS[work])
            if pid is None:
                self.backends[part].kill()
            else:
                try:
                    os.killpg(pid, signal.SIGKILL)
                except ProcessLookupError:
                    return False
        self.kills[part, work if is_caught else "whatever it was doing"] += 1
        if pid:
            wait_for(lambda: self.clinic.child(CHILDREN[part]) not in (None, pid))
        else:
            self.backends[part].start()
        return True

    def stat_pushes(self):
        """Each as its patient, its tag and when it came."""
        times = [each.at for each in list(self.service.received) if each.path == self.phone.path]
        return [
            (int(push["url"].split("/")[-2]), push["tag"], at)
            for push, at in zip(self.phone.pushes(), times, strict=False)
            if push["headline"].startswith("STAT")
        ]

    def facts(self, end):
        texts = list(self.service.carrier.resources.values())
        return {
            "end": end,
            "accepted": [client_id for device in self.devices for client_id in device.accepted],
            "pushed": [pk for pk, _tag, _at in self.stat_pushes()],
            "on_call": self.last_on_call,
            "sids": [text["sid"] for text in texts],
            "outcomes": [text["status"] for text in texts],
        }


def catch(connection, rows):
    """Hold these rows until a transaction is waiting for one. Says whether that came to pass."""
    deadline = time.monotonic() + LONGEST_AIM
    while time.monotonic() < deadline:
        connection.execute(f"SELECT 1 FROM {rows} FOR NO KEY UPDATE SKIP LOCKED")
        if connection.execute(HOLDS_ONE_UP).fetchone():
            return True
        time.sleep(0.03)
    return False


@pytest.fixture
def drill(tmp_path, service):
    with Postgres() as database, Redis() as broker:
        places = {"VITARA_PUSH_HOSTS": service.host, "DATABASE_URL": database.url, "REDIS_URL": broker.url}
        with Clinic(tmp_path, **service.trust, **service.twilio, **places, TWILIO_CALLBACKS="true") as clinic:
            yield Drill(clinic, {"PostgreSQL": database, "Redis": broker}, service)


def test_no_reading_and_no_deadline_is_lost(drill):
    began = time.monotonic()
    drill.run()
    end, seconds = datetime.now(UTC), time.monotonic() - began

    with drill.connect() as connection:
        # A message that a killed worker had claimed waits 30 seconds. The table shows what never comes right.
        with suppress(AssertionError):
            wait_for(
                lambda: time.sleep(3) or not any(breaches(connection, drill.facts(end)).values()), seconds=150
            )
        facts = drill.facts(end)
        found = breaches(connection, facts)
        print_tables(drill, seconds, facts, found, connection)
        assert [refusal for device in drill.devices for refusal in device.refusals] == []
        assert {name: rows[:5] for name, rows in found.items() if rows} == {}
        assert all("StatusCallback" in text for text in drill.service.carrier.texts())

        # The check must be able to fail. None of this is committed.
        connection.execute(
            "DELETE FROM observations_observation WHERE client_id = %s", [facts["accepted"][0]]
        )
        connection.execute(
            "UPDATE escalations_escalationevent SET due_at = created_at WHERE patient_id = %s",
            [facts["pushed"][0]],
        )
        noticed = [name for name, rows in breaches(connection, facts).items() if rows]
        print(
            "\nWith one reading deleted and one deadline left behind on purpose, it finds:",
            *noticed,
            sep="\n- ",
        )
        assert {"An accepted reading is missing", "A STAT's deadline is overdue"} <= set(noticed)


def print_tables(drill, seconds, facts, found, connection):
    def table(heading, rows):
        lines = (f"| {' | '.join(map(str, row))} |" for row in [heading, ["---"] * len(heading), *rows])
        print("", *lines, sep="\n")

    def count(query):
        return connection.execute(query).fetchone()[0]

    pushes = drill.stat_pushes()
    first_push = {pk: at for pk, _tag, at in reversed(pushes)}
    waits = [
        max(0, first_push[pk] - at) for pk, at in drill.crises.accepted.values() if pk in first_push
    ] or [0]
    retries = sum(device.retries for device in drill.devices)
    stored = count("SELECT count(*) FROM observations_observation")
    twice = sum(times > 1 for times in Counter(tag for _pk, tag, _at in pushes).values())
    table(
        ["Killed", "In the middle of", "Times"],
        [[*kill, times] for kill, times in sorted(drill.kills.items())],
    )
    table(
        ["Work", "Figures"],
        {
            "Length": f"{KILLS} kills in {seconds:.0f} s, in which {retries:,} posts were sent again",
            "Readings": f"{len(facts['accepted']):,} accepted, {stored:,} stored",
            "Crises": len(drill.crises.accepted),
            "From accepted to pushed": f"Median {statistics.median(waits):.2f} s, slowest {max(waits):.0f} s",
            "Home-first timers": len(drill.lows.accepted),
            "Deadlines that passed": count("SELECT sum(missed_deadlines) FROM escalations_escalationevent"),
            "Shifts": count("SELECT count(*) FROM duty_stint"),
            "Texts": f"{drill.network.reported}, of which {drill.network.lost} lost their callback",
            "Pushes about a STAT": f"{len(pushes):,}, of which {twice} came twice",
            "Pushes dropped since a shift had ended": count(
                f"SELECT count(*) FROM {PUSHES} WHERE {OFF_SHIFT}"
            ),
        }.items(),
    )
    table(["Must never be", "Found"], [(name, len(rows)) for name, rows in found.items()])
