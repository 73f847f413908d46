import json

import pytest
from django.apps import apps
from django.core.exceptions import ImproperlyConfigured

from plans.prototypes.loading import load
from plans.prototypes.models import Prototype
from plans.prototypes.shipped import SHIPPED
from plans.prototypes.validity import faults
from tests.plans.examples import DETECTION, loinc, threshold

PAIN = {
    "identifier": "pain",
    "type": "measurement",
    "name": {"en": "Pain", "it": "Dolore"},
    "schema": {"type": "object", "properties": {"score": {"type": "integer", "maximum": 10}}},
}
ADMIN = "/admin/prototypes/prototype/"


@pytest.fixture
def start_with(db, settings, tmp_path):
    def start(*prototypes):
        settings.PROTOTYPES_CONFIG_FILE_PATH = str(path := tmp_path / "prototypes.json")
        path.write_text(json.dumps(prototypes))
        load(apps=apps, using="default")

    return start


def test_the_shipped_ones_are_valid_and_can_be_searched(tmm):
    assert [fault for each in SHIPPED for fault in faults(each)] == []
    [drug] = tmm.get("prototypes/", name="Drug prescription", type="therapy").json()
    assert (drug["identifier"], drug["hints"]["drugName"][0]["it"]) == ("drugPrescription", "Amoxicillina")
    assert tmm.get("prototypes/count", type="therapy").json() == 2
    assert tmm.get("prototypes/", _sk=1, _l=1).json() == [drug]


@pytest.mark.parametrize(
    "change",
    [
        {"type": "survey"},
        {"name": None},
        {"schema": {"type": "whole"}},
        {"schema": {"$ref": "other.json"}},
        {"schema": {"$ref": "#/definitions/none"}},
        {"values": {"score": {"path": "a..b"}}},
        {"vitals": [{"kind": "pulse", "value": "rate"}]},
        {"vitals": [{"kind": "glucose", "value": "score"}]},
    ],
)
def test_an_invalid_one_stops_the_start(start_with, change):
    with pytest.raises(
        ImproperlyConfigured, match=r"^PROTOTYPES_VALIDATION_FAILED: One or more prototypes are not valid"
    ):
        start_with(PAIN | {"identifier": "fine"}, PAIN | change)
    assert Prototype.objects.count() == len(SHIPPED)


def test_a_schema_that_refers_to_itself_ends(tmm, start_with):
    start_with(PAIN | {"schema": {"properties": {"next": {"$ref": "#"}}, "allOf": [{"$ref": "#"}]}})
    tmm.measure(tmm.monitoring(prototypeId="pain"), value={"next": {"next": {}}})


def test_one_identifier_from_two_sources_stops_the_start(start_with, outside, settings):
    settings.PROTOTYPES_SERVICE_URL = outside.url
    outside.answers.append((200, [PAIN]))
    with pytest.raises(
        ImproperlyConfigured, match=r"^PROTOTYPES_DUPLICATED: One or more prototypes have the same identifier"
    ):
        start_with(PAIN)


def test_the_services_prototypes_outlast_its_outage_but_not_their_removal(start_with, outside, settings):
    settings.PROTOTYPES_SERVICE_URL, present = outside.url, []
    for answer in [(200, [PAIN]), (503, {}), (200, [])]:
        outside.answers.append(answer)
        start_with()
        present.append(Prototype.objects.filter(identifier="pain").exists())
    assert present == [True, True, False]


def test_a_clinics_own_blood_pressure_replaces_ours_and_still_feeds_triage(tmm, start_with, patient):
    bounds = {
        "minimumBloodPressure": {"type": "integer", "minimum": 60},
        "maximumBloodPressure": {"type": "integer"},
    }
    values = {name: {"path": f"observations[{index}].value"} for index, name in enumerate(bounds)}
    start_with(PAIN | {"identifier": "bloodPressure", "schema": {"properties": bounds}, "values": values})
    plan = tmm.monitoring()
    low = DETECTION["value"] | {"minimumBloodPressure": 59}
    assert tmm.post("detections", DETECTION | {"planId": plan, "value": low}).status_code == 400
    tmm.measure(plan)
    nested = tmm.measure(plan, value={"observations": [{"value": 70}, {"value": 150}]})
    assert [each["status"] for each in tmm.get(f"detections/{nested}").json()["thresholds"]] == ["OK", "KO"]
    assert sorted(reading.value for reading in patient.observations.all()) == [134, 150]


def test_observations_are_charted_by_their_own_names_when_the_prototype_has_none(tmm, start_with):
    start_with(PAIN | {"schema": {"type": "object"}})
    plan = tmm.monitoring(prototypeId="pain", thresholds=[threshold("absent", "gt", 1)])
    pk = tmm.measure(plan, value={"observations": [loinc("8867-4", 66, "bpm")]})
    [series] = tmm.get(
        "detections/chart-data", filters=[{"property": "planId", "operator": "equal", "value": plan}]
    ).json()
    assert (series["name"], series["data"][0]["y"]) == ("8867-4 [bpm]", 66)
    assert tmm.get(f"detections/{pk}").json()["thresholdsExceeded"]


def test_the_admin_checks_a_prototype_and_keeps_one_in_use(tmm, client, administrator, start_with):
    client.force_login(administrator)
    sources = ["{", json.dumps(PAIN | {"type": "survey"}), json.dumps(PAIN), json.dumps(PAIN)]
    assert [client.post(f"{ADMIN}add/", {"source": each}).status_code for each in sources] == [
        200,
        200,
        302,
        200,
    ]
    start_with()
    tmm.monitoring(prototypeId="pain")
    assert (
        client.post(
            f"{ADMIN}{Prototype.objects.get(identifier='pain').pk}/delete/", {"post": "yes"}
        ).status_code
        == 403
    )
