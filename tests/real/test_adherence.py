"""Plans on a real server: its beat, its worker, and requests that arrive together."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from tests.plans.examples import THERAPY, TMM
from tests.real.server import Server, wait_for


@pytest.fixture(scope="module")
def server(tmp_path_factory, service):
    variables = {
        "CRON_SCHEDULE": "*/2 * * * * *",
        "MAX_PATIENT_ACTIVE_PLANS": "2",
        "DEFAULT_ADHERENCE_MINIMUM_PERCENTAGE": "25",
        "NOTIFICATION_MANAGER_URL": f"https://{service.host}",
        **service.trust,
    }
    with Server(tmp_path_factory.mktemp("plans"), embedded_broker=True, **variables) as server:
        server.start().add_user("clinician", "HealthCareProvider")
        yield server


def running_therapy(server, start):
    people = {
        "patientId": str(server.enrol()["id"]),
        "doctorId": server.api("clinician", "GET", "/api/v1/users/me/")["id"],
    }
    return THERAPY | people | {"startDate": start, "endDate": None, "adherenceMinimumPercentage": None}


def test_beat_runs_the_job_and_sends_the_events(server, service):
    first, last = (f"{datetime.now(UTC) - timedelta(days=days):%Y-%m-%d}" for days in (5, 2))
    therapy = running_therapy(server, first) | {"endDate": last}
    pk = server.api("clinician", "POST", f"{TMM}therapies/", therapy)["_id"]
    dose = {
        "planType": "therapy",
        "planId": pk,
        "patientId": therapy["patientId"],
        "observedAt": f"{first}T10:00Z",
    }
    server.api("clinician", "POST", f"{TMM}detections/", dose)

    [judged] = wait_for(
        lambda: server.api("clinician", "GET", f"{TMM}therapies/?_id={pk}&isPatientAdherent=true")
    )
    assert judged["adherencePercentage"] == 25
    wait_for(lambda: pk in [json.loads(each.body)["key"] for each in service.received])


def test_plans_sent_together_keep_to_the_limit(server):
    therapy = running_therapy(server, "2026-01-01")
    with ThreadPoolExecutor(8) as pool:
        replies = pool.map(
            lambda _each: server.call("clinician", "POST", f"{TMM}therapies/", therapy), range(8)
        )
    assert sorted(status for status, _body in replies) == [200] * 2 + [400] * 6


def test_a_bad_prototype_file_stops_the_start_in_one_line(server, tmp_path, monkeypatch):
    (file := tmp_path / "prototypes.json").write_text("[{}]")
    monkeypatch.setitem(server.environment, "PROTOTYPES_CONFIG_FILE_PATH", str(file))
    result = server.run("migrate", check=False)
    assert result.stderr.startswith("Vitara cannot start: PROTOTYPES_VALIDATION_FAILED")
