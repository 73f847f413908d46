import pytest

from classification.models import GlucoseRange, PulseRange
from classification.services import copy_global_set
from tests.readings import record
from vitara.audit.models import AuditEntry
from vitara.web.camel_api import LinkPagination

GLUCOSE, KETONES = "/api/bgl-classification/ranges", "/api/bgl-classification/ketone-thresholds"
EFFECTIVE, PULSE = "/api/bgl-classification/effective", "/api/pulse-rate-classification"
LISTS = [GLUCOSE, KETONES, EFFECTIVE, PULSE, "/api/bp-classification"]


@pytest.mark.parametrize("url", [*LISTS, "/api/carerecipient"])
def test_nothing_is_read_without_a_token(client, db, url):
    assert client.get(url).status_code == 401


@pytest.mark.parametrize("url", LISTS)
def test_a_patient_out_of_reach_looks_like_one_who_does_not_exist(api, clinician, stranger, url):
    hidden, missing = (api(clinician).get(url, {"careRecipientId": pk}) for pk in (stranger.pk, 999_999))
    assert (hidden.status_code, hidden.json()) == (400, missing.json())


def test_a_put_clears_what_it_leaves_out(api, administrator):
    client = api(administrator)
    body = {"label": "Trace", "maxValue": 0.3, "actionDescription": "Drink water."}
    pk = client.post(KETONES, body | {"severityId": 2, "sortOrder": 9}).json()["id"]
    replaced = client.put(f"{KETONES}/{pk}", body).json()
    assert (replaced["severityId"], replaced["sortOrder"]) == (None, 0)


@pytest.mark.parametrize("url", [GLUCOSE, EFFECTIVE, GLUCOSE + "/{row}"])
def test_reading_a_patients_own_set_is_audited(api, carer, patient, url):
    row, *_others = copy_global_set(GlucoseRange, patient, actor=None)
    api(carer).get(url.format(row=row.pk), {"careRecipientId": patient.pk})
    [entry] = AuditEntry.objects.filter(actor=carer, action__startswith="glucoserange.")
    assert entry.patient == patient


def test_reading_the_global_set_leaves_no_entry(api, carer):
    row, *_others = api(carer).get(GLUCOSE).json()
    api(carer).get(f"{GLUCOSE}/{row['id']}")
    assert not AuditEntry.objects.filter(actor=carer, action__startswith="glucoserange.").exists()


def test_a_stored_reading_keeps_its_class_and_the_next_takes_the_new_one(api, administrator, patient):
    earlier = record(patient, "pulse 59")
    row = PulseRange.objects.get(label="Bradycardia")
    api(administrator).patch(f"{PULSE}/{row.pk}", {"label": "Slow", "severityId": 2})
    later = record(patient, "pulse 58")
    earlier.refresh_from_db()
    assert [(each.label, each.severity) for each in (earlier, later)] == [("Bradycardia", 3), ("Slow", 2)]


def test_a_long_list_goes_on_in_the_link_header(api, administrator, patient, stranger, monkeypatch):
    monkeypatch.setattr(LinkPagination, "page_size", 1)
    first = api(administrator).get("/api/carerecipient")
    assert first["Link"] == '<http://testserver/api/carerecipient?page=2>; rel="next"'
    second = api(administrator).get("/api/carerecipient?page=2")
    assert [row["id"] for row in first.json() + second.json()] == [patient.pk, stranger.pk]
    assert 'rel="next"' not in second["Link"]
