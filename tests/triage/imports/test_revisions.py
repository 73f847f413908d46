"""FHIR files that correct an Observation, or mark it as entered in error."""

import io
import json
from datetime import UTC
from itertools import permutations

import pytest

from tests.readings import record
from tests.triage.fhir.test_fhir import FHIR_JSON
from triage.imports import jobs
from triage.imports.findings import Context
from triage.imports.services import import_file, undo

pytestmark = pytest.mark.usefixtures("clock")


def pulse(value, status="final", *, name="a", at="11:50", **more):
    return {
        "resourceType": "Observation",
        "status": status,
        "identifier": [{"system": "urn:ward", "value": name}] if name else [],
        "code": {"coding": [{"system": "http://loinc.org", "code": "8867-4"}]},
        "effectiveDateTime": f"2026-03-10T{at}:00Z",
        "valueQuantity": {"value": value, "unit": "/min"},
        **more,
    }


def lines(*resources):
    return "\n".join(map(json.dumps, resources))


def values(patient):
    return sorted(patient.observations.standing().values_list("value", flat=True))


def test_in_one_file_only_the_last_version_counts_whatever_the_order(run):
    versions = [
        pulse(172),
        pulse(92, "amended", meta={"versionId": "2"}),
        pulse(72, "corrected", at="11:40", meta={"versionId": "10"}),
    ]
    for order in permutations(versions):
        report = run(lines(*order), "--dry-run")
        assert (report["imported"], report["first"], report["skipped_count"]) == (
            {"pulse": 1},
            "2026-03-10T11:40:00+00:00",
            2,
        )


@pytest.mark.parametrize(
    ("resources", "standing"),
    [
        ([pulse(172), pulse(72, "corrected")], [72]),
        ([pulse(172, name="", id="7"), pulse(72, "corrected", name="", id="7")], [72]),
        ([pulse(172), pulse(None, "entered-in-error"), pulse(60, name="b", at="11:00")], [60]),
        ([pulse(172), pulse(60, at="11:00"), pulse(72, "corrected")], [60, 72]),
        ([pulse(72), pulse(72, "corrected")], [72]),
    ],
    ids=["by identifier", "by id", "taken back", "one identifier for all", "nothing changed"],
)
def test_a_replaced_value_never_stands_or_pages_however_often_it_is_imported(
    run, patient, resources, standing
):
    for _time in range(2):
        run(lines(*resources))
        assert (values(patient), patient.escalations.count()) == (standing, 0)


def test_a_later_file_corrects_an_earlier_one_and_an_old_file_changes_nothing(run, patient):
    run(lines(pulse(172)))
    assert len(run(lines(pulse(82, "corrected")), "--dry-run")["to_void"]) == 1
    assert values(patient) == [172]
    run(lines(pulse(82, "corrected")))
    assert (values(patient), patient.escalations.get().status) == ([82], "cancelled")
    for old in (pulse(72, "corrected"), pulse(82, "corrected")):
        run(lines(old))
        assert values(patient) == [72]
    report = run(lines(pulse(150), pulse(60, name="b", at="11:00")))
    assert (values(patient), report["skipped_count"]) == ([60, 72], 1)
    run(lines(pulse(None, "entered-in-error")))
    assert values(patient) == [60]


def test_a_carers_file_cannot_void_what_they_could_not_and_says_so(patient, carer):
    record(patient, "pulse 172")
    file = lines(pulse(172, "entered-in-error", at="12:00"), pulse(60, name="b", at="11:00"))
    report = import_file(io.BytesIO(file.encode()), Context(patient.pk, UTC), actor=carer)
    assert (values(patient), "still stands" in report.notes[0]) == ([60, 172], True)


def test_a_correction_spares_a_reading_that_only_shares_its_identifier(run, patient):
    run(lines(pulse(60, at="11:00")))
    run(lines(pulse(60, at="11:00"), pulse(172), pulse(72, "corrected")))
    assert values(patient) == [60, 72]


@pytest.fixture
def send(api, clinician, patient):
    def to_the_api(resource):
        body = json.dumps(resource | {"subject": {"reference": f"Patient/{patient.pk}"}})
        assert api(clinician).post("/fhir/Observation", body, content_type=FHIR_JSON).status_code < 300

    return to_the_api


@pytest.fixture
def take_back(patient, clinician):
    def undo_import(number):
        undo(held := patient.imports.order_by("pk")[number], actor=clinician)
        jobs.sweep()
        held.refresh_from_db()
        assert held.status == "undone"

    return undo_import


@pytest.mark.parametrize("by_api", [True, False])
@pytest.mark.parametrize(
    ("revision", "standing"), [(pulse(72, "corrected"), [72]), (pulse(None, "entered-in-error"), [])]
)
def test_a_file_revises_a_reading_however_it_came_and_an_undo_brings_it_back(
    run, send, take_back, patient, by_api, revision, standing
):
    send(pulse(172)) if by_api else run(lines(pulse(172)))
    for _time in range(2):
        run(lines(revision))
        assert (values(patient), patient.escalations.open().count()) == (standing, 0)
        take_back(patient.imports.count() - 1)
        assert (values(patient), patient.escalations.open().count()) == ([172], 1)


def test_a_file_spares_an_api_reading_under_another_identifier_or_one_with_no_system(run, send, patient):
    bare = {"identifier": [{"value": "a"}]}
    send(pulse(60, at="11:00") | bare)
    send(pulse(61, name="b", at="11:10"))
    run(lines(pulse(72, "corrected") | bare, pulse(73, "corrected", at="11:55")))
    assert values(patient) == [60, 61, 72, 73]


@pytest.mark.parametrize("by_api", [True, False])
def test_an_undo_leaves_void_what_a_later_file_has_corrected_again(run, send, take_back, patient, by_api):
    send(pulse(172)) if by_api else run(lines(pulse(172)))
    run(lines(pulse(82, "corrected")))
    run(lines(pulse(72, "corrected")))
    take_back(patient.imports.count() - 2)
    assert values(patient) == [72]


def test_an_undo_does_not_bring_back_the_reading_of_an_undone_import(run, take_back, patient):
    run(lines(pulse(172)))
    run(lines(pulse(72, "corrected")))
    take_back(0)
    take_back(1)
    assert values(patient) == []
    run(lines(pulse(172)))
    assert values(patient) == [172]


@pytest.mark.parametrize(
    ("revision", "standing"), [(pulse(72, "corrected"), [60, 72]), (pulse(None, "entered-in-error"), [60])]
)
@pytest.mark.parametrize("status_in_the_file", ["final", "corrected"])
def test_the_api_revises_a_reading_from_a_file_and_the_file_does_not_bring_it_back(
    run, send, patient, status_in_the_file, revision, standing
):
    file = lines(pulse(172, status_in_the_file), pulse(60, name="b", at="11:00"))
    run(file)
    assert patient.escalations.open().count() == 1
    for _time in range(2):
        send(revision)
        assert (values(patient), patient.escalations.open().count()) == (standing, 0)
        run(file)
        assert (values(patient), patient.escalations.open().count()) == (standing, 0)


def test_the_api_can_correct_a_reading_from_a_file_back_to_what_it_was(run, send, patient):
    run(lines(pulse(172)))
    send(pulse(72, "corrected"))
    send(pulse(172, "corrected"))
    assert (values(patient), patient.escalations.open().count()) == ([172], 1)


def test_the_api_spares_the_reading_of_someone_elses_file_if_its_identifier_has_no_system(run, send, patient):
    bare = {"identifier": [{"value": "a"}]}
    run(lines(pulse(60) | bare))
    send(pulse(72, "corrected") | bare)
    assert values(patient) == [60, 72]
