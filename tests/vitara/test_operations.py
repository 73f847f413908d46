import json
import logging

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.readings import minutes, record
from tests.real.server import Server
from triage.alerts.services import acknowledge
from vitara.logs import JsonFormatter
from vitara.notifications.models import Delivery


@pytest.mark.parametrize(("token", "sent"), [("", "Bearer "), ("secret", "Bearer wrong"), ("secret", "")])
def test_metrics_need_their_token(client, settings, token, sent):
    settings.METRICS_TOKEN = token
    assert client.get("/metrics", headers={"Authorization": sent}).status_code == 401


def test_metrics_tell_the_queues_age_the_time_to_answer_and_failures(
    client, settings, clock, patient, clinician
):
    settings.METRICS_TOKEN = "secret"
    record(patient, "185/95")
    record(patient, "spo2 91")
    clock.shift(minutes(2))
    acknowledge(patient.alerts.get(severity="critical"), outcome="resolved", actor=clinician)
    Delivery.objects.filter(pk=Delivery.objects.filter(channel="push").first().pk).update(status="failed")
    clock.shift(minutes(1))
    text = client.get("/metrics", headers={"Authorization": "Bearer secret"}).text
    found = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert found["vitara_queue_age_seconds", "warning"] == 180
    assert found["vitara_time_to_acknowledge_seconds", "critical", "median"] == 120
    assert found["vitara_failed_deliveries_total", "push"] == 1


def test_a_request_is_logged_by_id_and_route_without_what_was_searched(client, clinician, caplog):
    client.force_login(clinician)
    caplog.handler.setFormatter(JsonFormatter())
    with caplog.at_level(logging.INFO, "vitara.requests"):
        reply = client.get("/triage/?search=Linnet", headers={"X-Request-ID": "not an id"})
    line = json.loads(caplog.text)
    assert (line["route"], line["status"], line["request_id"]) == ("queue", 200, reply["X-Request-ID"])
    assert "Linnet" not in caplog.text
    assert "not an id" not in caplog.text


def test_an_errors_own_words_stay_out_of_the_log(caplog, patient):
    caplog.handler.setFormatter(JsonFormatter())
    try:
        raise ValueError(patient.last_name)
    except ValueError:
        logging.getLogger("vitara").exception("It failed.")
    assert (json.loads(caplog.text)["error"], "Linnet" in caplog.text) == ("ValueError", False)


def test_the_deploy_check_is_clean_behind_a_tls_proxy(tmp_path):
    variables = {"VITARA_BASE_URL": "https://vitara.example.org", "VITARA_CONTACT_EMAIL": "it@example.org"}
    with Server(tmp_path, **variables) as server:
        assert "no issues (0 silenced)" in server.run("check", "--deploy", "--fail-level", "WARNING").stdout
