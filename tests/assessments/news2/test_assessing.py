import pytest

from assessments.news2.models import News2Assessment
from tests.assessments.scores.support import NEWS2, WELL_NEWS2, Page, alerts_of, post
from triage.observations.services import void_reading


@pytest.fixture
def assess(api, carer, patient):
    client = api(carer)
    return lambda **changes: post(client, NEWS2, patient, WELL_NEWS2, **changes)


@pytest.fixture
def start(client, carer, patient):
    client.force_login(carer)
    return lambda: Page(client, f"/patients/{patient.pk}/news2/")


@pytest.mark.parametrize(
    ("changes", "total", "risk", "alerts"),
    [
        ({"on_oxygen": True}, 2, "low", {}),
        ({"consciousness": "C"}, 3, "low_medium", {"news2": "warning"}),
        ({"on_oxygen": True, "spo2_scale": 2}, 5, "medium", {"news2": "warning"}),
        (
            {"on_oxygen": True, "consciousness": "V", "pulse": 120},
            7,
            "high",
            {"news2": "critical", "pulse": "warning"},
        ),
    ],
)
def test_the_risk_alerts_with_one_message(assess, patient, clinician, changes, total, risk, alerts):
    reply = assess(**changes)
    assert (reply["total"], reply["risk"], reply["missing"], alerts_of(patient)) == (total, risk, [], alerts)
    assert clinician.notifications.count() == bool(alerts)


@pytest.mark.parametrize(
    ("systolic", "alerts"),
    [(79, {"news2": "critical"}), (80, {"news2": "warning"}), (180, {}), (181, {"news2": "critical"})],
)
def test_a_systolic_on_its_own_is_held_to_the_critical_limits(assess, patient, systolic, alerts):
    assess(systolic_bp=systolic)
    assert alerts_of(patient) == alerts
    assert not patient.observations.filter(kind="blood_pressure").exists()


def test_fahrenheit_is_converted_and_never_guessed(assess):
    assert assess(temperature=100.6, temperature_unit="degF")["points"]["temperature"] == 1
    assert "Did you mean °F?" in assess(temperature=100.6, status=400)["temperature"][0]


def test_an_omitted_vital_is_not_copied_from_the_last_assessment(assess):
    assess()
    reply = assess(without=["spo2"])
    assert (reply["missing"], reply["points"]["spo2"], reply["is_lower_bound"]) == (["spo2"], None, True)


@pytest.mark.parametrize("changes", [{"is_pregnant": True}, {"spo2_scale": 3}, {"consciousness": "X"}])
def test_refusals(assess, changes):
    assert assess(status=400, **changes).keys() == changes.keys()


def test_the_same_client_id_is_one_assessment(assess):
    assert assess(client_id="ward-1") == assess(client_id="ward-1", status=200)


def test_the_page_stores_once_and_remembers_the_scale(start, patient):
    vitals = start().send(consciousness="A", on_oxygen=False, spo2_scale=2)
    typed = {"respiratory_rate": 16, "spo2": 89, "systolic_bp": 118, "pulse": 70, "temperature": "38,1"}
    vitals.send(**typed)
    assert "1, low risk" in vitals.send(**typed).text
    assert (News2Assessment.objects.count(), patient.observations.count()) == (1, 4)
    assert (start().values["spo2_scale"], start().values["temperature"]) == ("2", "38.1")


def test_someone_unresponsive_gets_emergency_advice_before_any_measuring(start):
    assert "call for emergency help now" in start().send(consciousness="U").text
    assert "call for emergency help now" not in start().send(consciousness="A").text


def test_the_page_refuses_pregnancy_at_its_first_step(start):
    page = start().send(is_pregnant="on")
    assert ("Step 1 of" in page.text, list(page.errors)) == (True, ["is_pregnant"])


@pytest.mark.parametrize(("typed", "headline"), [({}, "Not scored"), ({"pulse": 70}, "At least 0, low risk")])
def test_an_incomplete_result_is_not_shown_as_a_good_one(start, typed, headline):
    text = start().send().send(**typed).text
    assert (headline in text, "callout-normal" in text, "Missing:" in text) == (True, False, True)


def test_a_voided_reading_is_pointed_out_and_the_score_stays(start, client, carer, patient):
    result = start().send().send(pulse=135)
    void_reading(patient.observations.get(), reason="Typed wrong", actor=carer)
    text = Page(client, result.address).text
    assert ("has since been voided" in text, "At least 3, low-medium risk" in text) == (True, True)
