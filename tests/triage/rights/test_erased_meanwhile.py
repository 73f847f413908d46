"""A request finds a patient, who is erased before it can save."""

import sqlite3
from contextlib import closing

import pytest
from django.db import IntegrityError
from django.urls import reverse

from tests.readings import minutes
from triage.notes import services as notes
from triage.pipeline.routes import status_api
from triage.rights.erasure import erase_patient
from triage.timeline import views as timeline_views
from vitara.audit.erasures import is_from_an_erasure
from vitara.people.models import Patient


def erase(patient):
    erase_patient(patient.pk, mrn=patient.mrn, reason="They asked", actor=None)


@pytest.fixture
def erase_before(monkeypatch, patient):
    def arrange(module, name):
        service = getattr(module, name)

        def too_late(*arguments, **options):
            erase(patient)
            return service(*arguments, **options)

        monkeypatch.setattr(module, name, too_late)

    return arrange


@pytest.mark.parametrize(
    ("module", "service", "path", "body"),
    [
        (status_api, "change_status", "status", {"status": "discharged", "reason": "Moved away"}),
        (notes, "add_note", "notes", {"text": "Called"}),
    ],
)
def test_the_api_answers_404(api, clinician, patient, erase_before, module, service, path, body):
    erase_before(module, service)
    reply = api(clinician).post(f"/api/v1/patients/{patient.pk}/{path}/", body)
    assert (reply.status_code, Patient.objects.exists()) == (404, False)


def test_a_page_answers_404(client, clinician, patient, erase_before):
    erase_before(timeline_views, "add_note")
    client.force_login(clinician)
    reply = client.post(reverse("write-note", args=[patient.pk]), {"text": "Called"})
    assert (reply.status_code, Patient.objects.exists()) == (404, False)


def refusal_of(statement):
    with closing(sqlite3.connect(":memory:")) as database, pytest.raises(sqlite3.IntegrityError) as refusal:
        database.executescript(
            f"PRAGMA foreign_keys = ON; CREATE TABLE t (id PRIMARY KEY, parent REFERENCES t); {statement}"
        )
    error = IntegrityError()
    error.__cause__ = refusal.value
    return error


def test_only_a_missing_row_is_put_down_to_an_erasure_and_only_for_a_minute(patient, clock):
    errors = [
        Patient.DoesNotExist(),
        refusal_of("INSERT INTO t VALUES (1, 2)"),
        refusal_of("INSERT INTO t VALUES (1, 1), (1, 1)"),
        ValueError(),
    ]
    assert not any(map(is_from_an_erasure, errors))
    erase(patient)
    clock.shift(minutes(1))
    assert list(map(is_from_an_erasure, errors)) == [True, True, False, False]
    clock.shift(minutes(1))
    assert not any(map(is_from_an_erasure, errors))
