import pytest

from tests.factories import PatientFactory
from tests.readings import days, hours, minutes, record, summary_of
from triage.alerts.services import acknowledge
from triage.risk.models import LevelChange, PatientTriageSummary
from triage.risk.services import rescore_due, tidy_summaries
from vitara.people.services import save_patient

URL = "/api/v1/triage/patients/"
pytestmark = pytest.mark.usefixtures("clock")


@pytest.mark.parametrize(
    ("reading", "base", "score", "level"),
    [("185/95", 40, 76, "critical"), ("150/85", 15, 26, "warning"), ("118/76", 0, 0, "normal")],
)
def test_the_worked_examples(api, clinician, patient, reading, base, score, level):
    record(patient, reading)
    row = api(clinician).get(f"{URL}{patient.pk}/").json()
    assert (row["base_score"], row["risk_score"], row["risk_level"]) == (base, score, level)
    assert sum(row["score_parts"].values()) == base
    assert (row["patient_name"], row["mrn"]) == ("Maud Linnet", "MRN-4471")


def test_a_normal_weight_does_not_hide_a_critical_pressure(patient):
    record(patient, "185/95", ago=minutes(5))
    record(patient, "weight 70 kg")
    assert summary_of(patient).base_score == 40


@pytest.mark.parametrize(("outcome", "score"), [("resolved", 20), ("monitoring", 26)])
def test_acknowledging_rescores(patient, clinician, outcome, score):
    record(patient, "185/95")
    acknowledge(patient.alerts.get(), outcome=outcome, actor=clinician)
    assert (summary_of(patient).risk_score, summary_of(patient).active_alerts_count) == (score, 0)


def test_a_patient_who_never_sent_anything_is_no_data_at_once(patient):
    assert (summary_of(patient).risk_level, summary_of(patient).risk_score) == ("no_data", 10)


def test_silence_alone_turns_a_patient_grey(patient, clock):
    record(patient, "glucose 6 mmol/L")
    clock.shift(hours(47))
    rescore_due()
    assert summary_of(patient).risk_level == "normal"
    clock.shift(hours(1))
    rescore_due()
    assert (summary_of(patient).risk_level, summary_of(patient).is_non_compliant) == ("no_data", False)
    clock.shift(hours(12))
    rescore_due()
    assert summary_of(patient).is_non_compliant


def test_tidying_scores_the_unscored_and_drops_old_changes(patient, clock):
    PatientTriageSummary.objects.all().delete()
    clock.shift(hours(25))
    tidy_summaries()
    assert (summary_of(patient).risk_level, LevelChange.objects.count()) == ("no_data", 1)


def test_a_discharged_patient_is_queued_only_while_an_alert_is_open(api, clinician, patient):
    patient.is_active = False
    save_patient(patient, actor=None)
    assert api(clinician).get(URL).json()["count"] == 0
    record(patient, "185/95")
    assert api(clinician).get(URL).json()["count"] == 1


@pytest.fixture
def ward(administrator, clinician, clock):
    names = ["Ash", "Birch", "Cedar", "Elm", "Fir", "Oak"]
    ward = {name: PatientFactory(last_name=name, mrn=f"W-{12 - n}") for n, name in enumerate(names)}
    record(ward["Fir"], "185/95")
    clock.shift(minutes(1))
    record(ward["Birch"], "185/95")
    clock.shift(minutes(1))
    record(ward["Oak"], "185/95")
    record(ward["Oak"], "spo2 94")
    record(ward["Cedar"], "150/85", ago=days(3))
    record(ward["Ash"], "118/76", ago=hours(1))
    ward["Ash"].assigned_clinician = clinician
    save_patient(ward["Ash"], actor=None)
    return ward


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", "Oak Fir Birch Cedar Elm Ash"),  # Score, then base score, then longest waiting.
        ("ordering=risk_score", "Ash Elm Cedar Oak Fir Birch"),
        ("ordering=patient_name", "Ash Birch Cedar Elm Fir Oak"),
        ("ordering=mrn", "Oak Fir Elm Cedar Birch Ash"),
        ("ordering=last_vital_reading", "Elm Cedar Ash Fir Birch Oak"),
        ("ordering=-last_vital_reading", "Oak Birch Fir Ash Cedar Elm"),
        ("ordering=active_alerts_count", "Elm Ash Fir Birch Cedar Oak"),
        ("risk_level=critical", "Oak Fir Birch"),
        ("kind=spo2", "Oak"),
        ("assigned_clinician={clinician}", "Ash"),
        ("start=2026-03-07&end=2026-03-07", "Cedar"),
        ("non_compliant=true", "Cedar"),
        ("search=bir", "Birch"),
    ],
)
def test_the_api_and_the_page_order_and_filter_alike(
    api, client, administrator, clinician, ward, query, expected
):
    query = query.format(clinician=clinician.pk)
    rows = api(administrator).get(f"{URL}?{query}").json()["results"]
    assert [row["patient_name"].split()[1] for row in rows] == expected.split()
    client.force_login(administrator)
    assert [
        row.patient.last_name for row in client.get(f"/triage/?{query}").context["page"]
    ] == expected.split()


def test_the_cards_compare_the_callers_patients_with_a_day_ago(api, clinician, patient, stranger, clock):
    record(patient, "118/76")
    clock.shift(hours(25))
    record(patient, "150/85")
    record(patient, "185/95")
    record(stranger, "185/95")
    assert api(clinician).get(URL + "stats/").json() == {
        "critical": {"count": 1, "trend": "increasing", "change": 1},
        "warning": {"count": 0, "trend": "stable", "change": 0},
        "no_data": {"count": 0, "trend": "stable", "change": 0},
        "normal": {"count": 0, "trend": "decreasing", "change": -1},
        "total_patients": 1,
        "last_calculated": "2026-03-11T13:00:00Z",
    }


def test_a_review_clears_the_highlight_and_survives_rescoring(api, clinician, patient, clock):
    record(patient, "185/95")
    assert summary_of(patient).has_new_alert
    clock.shift(minutes(1))
    api(clinician).post(f"{URL}{patient.pk}/review/")
    record(patient, "pulse 70")
    assert (summary_of(patient).last_reviewed_by, summary_of(patient).has_new_alert) == (clinician, False)


def test_triage_is_for_staff(api, by_role):
    allowed = {role for role, user in by_role.items() if api(user).get(URL).status_code == 200}
    assert allowed == {"SuperAdmin", "Administrator", "HealthCareProvider"}
