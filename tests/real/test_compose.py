"""The very commands of docker-compose.yml, two of each, against a real PostgreSQL and Redis."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
import requests
import yaml

from tests.real.backends import Redis
from tests.real.server import Server
from tests.real.stand_ins import Phone
from tests.real.waiting import free_port, wait_for

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
OURS = {name: service for name, service in SERVICES.items() if "build" in service}


def here(words, port):
    """A container has its port and its addresses to itself; here they must be free, and loopback."""
    words = [word.replace("8000", str(port)).replace("0.0.0.0", "127.0.0.1") for word in words]
    return [Path(sys.executable).with_name(words[0]), *words[1:]]


def test_every_service_has_a_health_check_and_no_secret_has_a_default():
    assert all("healthcheck" in service for service in SERVICES.values())
    assert SERVICES["postgres"]["environment"]["POSTGRES_PASSWORD"].startswith("${POSTGRES_PASSWORD:?")
    assert "\nUSER vitara\n" in (ROOT / "Dockerfile").read_text()


@pytest.mark.skipif("DATABASE_URL" not in os.environ, reason="Needs PostgreSQL: see `make test-postgres`.")
def test_two_of_each_service_start_together_and_double_nothing(tmp_path, service):
    variables = service.trust | {"VITARA_PUSH_HOSTS": service.host, "VITARA_LOG_FORMAT": "json"}
    with (
        Redis() as broker,
        Server(tmp_path, REDIS_URL=broker.url, **variables) as clinic,
        ExitStack() as running,
    ):
        ports = [clinic.port, free_port()]
        log = running.enter_context((tmp_path / "log").open("w"))
        for port in ports:
            for each in OURS.values():
                process = subprocess.Popen(
                    here(each["command"], port), env=clinic.environment, stdout=log, stderr=log
                )
                running.callback(process.wait)
                running.callback(process.terminate)
        wait_for(lambda: (tmp_path / "log").read_text().count("is ready") == 2 * len(OURS), seconds=180)
        for each in OURS.values():
            check = here(each["healthcheck"]["test"][1:], clinic.port)
            wait_for(
                lambda check=check: (
                    subprocess.run(check, env=clinic.environment, capture_output=True).returncode == 0
                )
            )

        clinic.add_user("clinician", "HealthCareProvider")
        phone, patient = Phone(service), clinic.enrol()
        clinic.api("clinician", "POST", "/api/v1/push-devices/", phone.subscription)
        reading = {"patient_id": patient["id"], "kind": "spo2", "value": 80, "client_id": "once"}
        headers = {"Authorization": f"Bearer {clinic.tokens['clinician']}", "X-Request-ID": "from-the-proxy"}

        def post(port):
            return requests.post(
                f"http://127.0.0.1:{port}/api/v1/observations/", json=reading, headers=headers
            ).status_code

        with ThreadPoolExecutor(8) as pool:
            assert sorted(pool.map(post, ports * 4)) == [200] * 7 + [201]
        wait_for(phone.pushes)
        clinic.run(
            "shell",
            "-c",
            "from django.utils.timezone import now; EscalationEvent.objects.update(due_at=now())",
        )
        wait_for(lambda: len(phone.pushes()) > 1)
        clinic.run("shell", "-c", "import time; time.sleep(5)")  # One more tick of both beats.
        assert ["Nobody has answered" in push["headline"] for push in phone.pushes()] == [False, True]

    lines = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines() if line.startswith("{")]
    assert [line["route"] for line in lines if line["request_id"] == "from-the-proxy"] == [
        "api-observation-list"
    ] * 8
    assert [line for line in lines if "error" in line] == []
