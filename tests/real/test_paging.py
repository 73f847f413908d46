"""Paging through a real worker, beat and broker, with no browser open."""

import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.real.server import Server, wait_for
from tests.real.stand_ins import HANG, Phone


@pytest.fixture(scope="module")
def clinic(tmp_path_factory, service):
    variables = service.trust | {"VITARA_PUSH_HOSTS": service.host}
    with Server(tmp_path_factory.mktemp("clinic"), embedded_broker=True, **variables).start() as server:
        server.add_user("clinician", "HealthCareProvider")
        server.add_user("admin", "Administrator")
        yield server


@pytest.fixture
def page_for(clinic, service):
    """Enrols a patient, and gives `user` a phone. The function it returns lists that patient's pushes."""
    patient = clinic.enrol(first_name="Philippa", last_name="Quarrender")

    def subscribe(user, *answers):
        phone = Phone(service)
        phone.will_answer(*answers)
        clinic.api(user, "POST", "/api/v1/push-devices/", phone.subscription)
        return lambda: [push for push in phone.pushes() if push["url"].endswith(f"/{patient['id']}/")]

    subscribe.patient_id = patient["id"]
    return subscribe


def test_a_crisis_is_pushed_with_no_patient_data_and_widens_when_unanswered(clinic, page_for):
    clinicians, admins = page_for("clinician"), page_for("admin")
    clinic.post_pressure(page_for.patient_id, 185, 95)
    [push] = wait_for(clinicians)
    link = f"{clinic.url}/patients/{page_for.patient_id}/"
    assert push == {"headline": "STAT: a patient needs you now.", "url": link, "tag": push["tag"]}
    assert admins() == []

    # Stands in for waiting five minutes; the deadline's length is tested with a stopped clock.
    overdue = "from django.utils.timezone import now; EscalationEvent.objects.update(due_at=now())"
    clinic.run("shell", "-c", overdue)
    assert "Nobody has answered" in wait_for(admins)[0]["headline"]
    assert "Quarrender" not in clinic.output


def test_wiping_the_broker_loses_no_message(clinic, page_for):
    pushes, broker = page_for("clinician"), clinic.child("valkey")
    os.kill(broker, signal.SIGSTOP)  # So that it dies with the task still in it.
    clinic.post_pressure(page_for.patient_id, 150, 85)
    shutil.rmtree(clinic.folder / "data" / "broker" / "appendonlydir")
    os.kill(broker, signal.SIGKILL)
    assert wait_for(pushes)
    wait_for(lambda: clinic.call(None, "GET", "/healthz")[0] == 200)


def test_killing_the_worker_mid_send_loses_no_message(clinic, page_for):
    pushes = page_for("clinician", HANG)
    clinic.post_pressure(page_for.patient_id, 150, 85)
    wait_for(pushes)
    os.kill(clinic.child(" worker "), signal.SIGKILL)
    first, second = wait_for(lambda: len(pushes()) == 2 and pushes(), seconds=90)
    assert first == second


def test_of_simultaneous_answers_one_wins(clinic):
    users = ["clinician", "admin"] * 4
    for _round in range(5):
        patient_id = clinic.enrol()["id"]
        clinic.post_pressure(patient_id, 185, 95)
        for records in ("escalations", "alerts"):
            [row] = clinic.api("admin", "GET", f"/api/v1/{records}/?patient_id={patient_id}")["results"]
            request = ("POST", f"/api/v1/{records}/{row['id']}/acknowledge/", {"outcome": "resolved"})
            statuses = at_once(clinic, [(user, *request) for user in users])
            assert statuses == [200] + [409] * 7


def test_simultaneous_copies_of_a_reading_are_one_reading(clinic):
    reading = {"patient_id": clinic.enrol()["id"], "kind": "pulse", "value": 150, "client_id": "once"}
    assert at_once(clinic, [("admin", "POST", "/api/v1/observations/", reading)] * 8) == [200] * 7 + [201]


def at_once(clinic, requests):
    with ThreadPoolExecutor(len(requests)) as pool:
        return sorted(pool.map(lambda request: clinic.call(*request)[0], requests))
