import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.factories import PatientFactory
from tests.readings import days, entry, minutes, record
from triage.observations.services import record_readings

pytestmark = pytest.mark.usefixtures("clock")
POLL = {"HX-Request": "true"}


def test_the_list_makes_the_same_queries_for_ten_patients_as_for_a_thousand(client, api, clinician):
    client.force_login(clinician)
    by_token = api(clinician)

    def queries_after_enrolling(count, reading):
        patients = PatientFactory.create_batch(count, assigned_clinician=clinician)
        record_readings([entry(patient, reading) for patient in patients], actor=None)
        with CaptureQueriesContext(connection) as queries:
            assert client.get("/triage/").context["page"].paginator.count >= count
            assert by_token.get("/api/v1/triage/patients/").status_code == 200
        return len([query for query in queries if "INSERT" not in query["sql"]])  # Sightings are logged once.

    assert queries_after_enrolling(10, "150/85") == queries_after_enrolling(990, "185/95")


def test_each_role_lands_on_its_own_home(client, by_role):
    homes = {}
    for role, user in by_role.items():
        client.force_login(user)
        homes.setdefault(client.get("/").url, set()).add(role)
    assert homes == {
        "/triage/": {"SuperAdmin", "Administrator", "HealthCareProvider"},
        "/patients/": {"Carer", "SupportWorker", "CareRecipient"},
    }


def test_a_poll_is_empty_until_something_changes(client, clinician, patient):
    client.force_login(clinician)
    seen = POLL | {"X-Live-Version": client.get("/triage/", headers=POLL)["X-Live-Version"]}
    assert client.get("/triage/", headers=seen).status_code == 204
    record(patient, "185/95")
    assert "185/95 mmHg" in client.get("/triage/", headers=seen).text


def test_a_bad_filter_is_named_and_hides_nobody(client, clinician, patient):
    client.force_login(clinician)
    page = client.get("/triage/?start=soon&page=x&ordering=shoe_size").text
    assert "“start” was left out" in page
    assert "Linnet" in page


def test_a_name_stays_text(client, administrator):
    patient = PatientFactory(last_name="<script>x</script>")
    client.force_login(administrator)
    for url in ("/triage/", patient.get_absolute_url()):
        assert "&lt;script&gt;x" in client.get(url).text


def test_a_carer_sees_readings_but_not_triage(client, carer, clinician, patient):
    record(patient, "185/95")
    pages = []
    for user in (carer, clinician):
        client.force_login(user)
        pages.append(client.get(patient.get_absolute_url()).text)
    assert ["185/95" in page for page in pages] == [True, True]
    assert ["Risk score" in page or "Resolve" in page for page in pages] == [False, True]


@pytest.fixture
def charts(client, carer, patient):
    client.force_login(carer)
    return lambda days=30: client.get(f"/patients/{patient.pk}/charts/?days={days}").json()["charts"]


def test_glucose_is_charted_in_the_patients_unit_with_its_limits(charts, patient):
    record(patient, "glucose 108 mg/dL", ago=minutes(5))
    record(patient, "glucose LOW mg/dL")
    [chart] = charts()
    assert (chart["unit"], chart["values"], chart["words"]) == ("mmol/L", [6, 2.2], {"1": "LOW"})
    assert [limit["value"] for limit in chart["limits"]] == [3, 3.9, 10, 16.7]


def test_pressure_has_a_chart_for_each_number(charts, patient):
    record(patient, "118/76")
    assert [(chart["label"], chart["values"]) for chart in charts()] == [
        ("Systolic", [118]),
        ("Diastolic", [76]),
    ]


def test_a_vital_with_only_old_readings_is_charted_where_they_are(charts, patient):
    record(patient, "pulse 70", ago=days(900))
    [chart] = charts()
    assert (chart["is_past"], chart["values"]) == (True, [70])


def test_a_dense_chart_is_thinned_and_keeps_its_extremes(charts, patient):
    values = {777: 31, 1500: 190}
    entries = [entry(patient, f"pulse {values.get(n, 60 + n % 20)}", ago=minutes(5 * n)) for n in range(2000)]
    record_readings(entries, actor=None)
    [chart] = charts()
    assert (chart["count"], min(chart["values"]), max(chart["values"])) == (2000, 31, 190)
    assert len(chart["values"]) <= 1200
