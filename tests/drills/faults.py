"""`make drill`: under steady posting, kill each part in turn, and count what was lost."""

import itertools
import os
import signal
import statistics
import threading
import time
from collections import Counter

import psycopg
import pytest
import requests

from tests.real.backends import Postgres, Redis
from tests.real.server import Server
from tests.real.stand_ins import Phone
from tests.real.waiting import wait_for

KILLS = 20
PATIENTS = 1500
POSTERS = 3
CRISIS_EVERY = 10


@pytest.fixture
def parts(tmp_path, service):
    with Postgres() as database, Redis() as broker:
        variables = service.trust | {
            "VITARA_PUSH_HOSTS": service.host,
            "DATABASE_URL": database.url,
            "REDIS_URL": broker.url,
        }
        with Server(tmp_path, **variables).start() as clinic:
            yield clinic, database, broker


class Device(threading.Thread):
    """Sends each reading until it is accepted, as a real one would. Each crisis is a new patient's."""

    def __init__(self, clinic, steady_id, spare_ids, stop):
        super().__init__(daemon=True)
        self.url, self.steady_id, self.spare_ids, self.stop = clinic.url, steady_id, spare_ids, stop
        self.headers = {"Authorization": f"Bearer {clinic.tokens['clinician']}"}
        self.accepted, self.crises, self.retries, self.refusals = [], {}, 0, []

    def run(self):
        for number in itertools.count():
            if self.stop.wait(0.1):
                return
            is_crisis = number % CRISIS_EVERY == 0
            reading = {
                "patient_id": self.spare_ids.pop() if is_crisis else self.steady_id,
                "kind": "pulse",
                "value": 190 if is_crisis else 60 + number % 40,
                "client_id": f"{self.name}-{number}",
            }
            while not self.send(reading):
                self.retries += 1
                time.sleep(0.2)
            self.accepted.append(reading["client_id"])
            if is_crisis:
                self.crises[reading["patient_id"]] = time.monotonic()

    def send(self, reading):
        try:
            status = requests.post(
                f"{self.url}/api/v1/observations/", json=reading, headers=self.headers, timeout=20
            ).status_code
        except requests.RequestException:
            return False
        if 400 <= status < 500:
            self.refusals.append(status)
        return status < 500


def test_no_reading_and_no_page_is_lost(parts, service):
    clinic, database, broker = parts
    clinic.add_user("clinician", "HealthCareProvider")
    phone = Phone(service)
    clinic.api("clinician", "POST", "/api/v1/push-devices/", phone.subscription)
    ids = [clinic.enrol()["id"] for _each in range(PATIENTS)]
    stop = threading.Event()
    devices = [Device(clinic, ids.pop(), ids, stop) for _each in range(POSTERS)]
    began = time.monotonic()
    for device in devices:
        device.start()

    def kill_child(word):
        pid = clinic.child(word)
        os.killpg(pid, signal.SIGKILL)
        wait_for(lambda: clinic.child(word) not in (None, pid))

    def restart(backend):
        backend.kill()
        time.sleep(2)
        backend.start()

    faults = [
        lambda: kill_child("gunicorn"),
        lambda: kill_child("--queues celery"),
        lambda: restart(broker),
        lambda: restart(database),
    ]
    for fault in itertools.islice(itertools.cycle(faults), KILLS):
        fault()
        count = sum(len(device.accepted) for device in devices)
        wait_for(
            lambda count=count: sum(len(device.accepted) for device in devices) > count + 100, seconds=120
        )
    stop.set()
    for device in devices:
        device.join(120)
    seconds = time.monotonic() - began

    crises = {pk: moment for device in devices for pk, moment in device.crises.items()}
    accepted = [client_id for device in devices for client_id in device.accepted]

    def pushed():
        return Counter(
            int(push["url"].split("/")[-2]) for push in phone.pushes() if "Nobody" not in push["headline"]
        )

    wait_for(lambda: pushed().keys() >= crises.keys(), seconds=180)
    with psycopg.connect(clinic.environment["DATABASE_URL"]) as connection:
        stored = [row[0] for row in connection.execute("SELECT client_id FROM observations_observation")]
        alerted = [
            row[0]
            for row in connection.execute("SELECT patient_id FROM alerts_alert WHERE severity = 'critical'")
        ]
    first_push = {}
    for push, request in zip(
        phone.pushes(), [each for each in service.received if each.path == phone.path], strict=False
    ):
        first_push.setdefault(int(push["url"].split("/")[-2]), request.at)
    waits = [max(0, first_push[pk] - moment) for pk, moment in crises.items()]

    retries, twice = sum(device.retries for device in devices), sum(n > 1 for n in pushed().values())
    print(f"\n{KILLS} kills in {seconds:.0f} s; {retries} requests were sent again")
    print(f"Readings: {len(accepted)} accepted, {len(stored)} stored")
    print(f"Critical: {len(crises)} posted, {len(alerted)} alerts, {len(pushed())} pushed, {twice} twice")
    print(f"Accepted to pushed: median {statistics.median(waits):.2f} s, slowest {max(waits):.1f} s")
    assert [status for device in devices for status in device.refusals] == []
    assert sorted(stored) == sorted(accepted)
    assert sorted(alerted) == sorted(crises)
