import pytest

from tests.assessments.scores.support import COVID, NEWS2, PRESSURE, WELL_COVID, WELL_NEWS2, Page, post
from tests.readings import minutes, record, summary_of
from vitara.audit.models import AuditEntry

CONFUSED = WELL_COVID | {"has_altered_loc": True}


def withdraw(client, address, made, **more):
    return client.post(f"{address}{made['id']}/withdraw/", {"reason": "Wrong person", **more})


def live(patient):
    return sorted(alert.kind for alert in patient.alerts.live())


@pytest.mark.parametrize(
    ("address", "answers"),
    [
        (COVID, CONFUSED),
        (NEWS2, WELL_NEWS2 | {"spo2": 85, "pulse": 135, "consciousness": "V"}),
        (PRESSURE, {"systolic": 220, "diastolic": 130}),
    ],
)
def test_withdrawn_with_its_readings_it_leaves_no_alert_and_stays_on_record(
    api, carer, patient, address, answers
):
    client = api(carer)
    made = post(client, address, patient, answers)
    assert summary_of(patient).risk_level == "critical"
    assert withdraw(client, address, made, void_readings=True).status_code == 200
    assert (live(patient), patient.escalations.get().status) == ([], "cancelled")
    assert (summary_of(patient).risk_level, client.get(address).json()["count"]) == ("no_data", 0)
    assert client.get(f"{address}{made['id']}/").json()["withdrawal_reason"] == "Wrong person"
    assert (
        AuditEntry.objects.filter(action__endswith="ment.updated", actor=carer).get().reason == "Wrong person"
    )
    assert withdraw(client, address, made).status_code == 409


def test_a_dangerous_reading_keeps_its_alert_unless_it_is_called_wrong_too(api, carer, patient):
    withdraw(api(carer), COVID, post(api(carer), COVID, patient, CONFUSED, lowest_spo2=84))
    assert (live(patient), patient.escalations.get().status) == (["spo2"], "pending")


def test_a_devices_reading_and_one_that_another_assessment_uses_are_never_voided(
    api, client, clinician, patient, clock
):
    record(patient, "spo2 96")
    first = post(api(clinician), NEWS2, patient, {"pulse": 70, "temperature": 37})
    client.force_login(clinician)
    clock.shift(5)
    Page(client, f"/patients/{patient.pk}/covid/").send(move="save")
    withdraw(api(clinician), NEWS2, first, void_readings=True)
    assert sorted(row.kind for row in patient.observations.standing()) == ["pulse", "spo2"]


def test_withdrawing_a_good_result_takes_back_the_recovery_that_it_alone_showed(api, carer, patient, clock):
    client, made = api(carer), []
    for answers in (WELL_COVID, CONFUSED, WELL_COVID, WELL_COVID):
        clock.shift(minutes(5))
        made.append(post(client, COVID, patient, answers))
    for is_back in (True, False):
        withdraw(client, COVID, made.pop())
        assert patient.alerts.get().back_in_range == is_back


def test_it_takes_a_reason_and_a_clinician_or_whoever_did_it(
    api, client, carer, support_worker, clinician, administrator, patient, stranger
):
    made, hidden = (
        post(api(carer), NEWS2, patient, WELL_NEWS2),
        post(api(administrator), NEWS2, stranger, WELL_NEWS2),
    )
    client.force_login(support_worker)
    assert client.get(f"/patients/{patient.pk}/news2/{made['id']}/withdraw/").status_code == 403
    assert withdraw(api(support_worker), NEWS2, made).status_code == 403
    assert withdraw(api(clinician), NEWS2, hidden).status_code == 404
    assert list(withdraw(api(clinician), NEWS2, made, reason=" ").json()) == ["reason"]
    assert withdraw(api(clinician), NEWS2, made).json()["withdrawn_at"]


def test_the_page_withdraws_once_and_shows_no_verdict_afterwards(api, client, clinician, patient):
    address = f"/patients/{patient.pk}/covid/{post(api(clinician), COVID, patient, WELL_COVID)['id']}/"
    client.force_login(clinician)
    assert f"{address}withdraw/" in Page(client, address).text
    form = Page(client, f"{address}withdraw/")
    assert list(form.send().errors) == ["reason"]
    assert "Meets the criteria" not in form.send(reason="Her sister").text
    assert "already withdrawn" in form.send(reason="Her sister").text
    assert "Withdrawn" in client.get(f"/patients/{patient.pk}/scores/").text
    assert not patient.observations.exclude(voided_at=None).exists()


def test_a_withdrawn_pressure_takes_no_second_reading(api, carer, patient):
    client, numbers = api(carer), {"systolic": 118, "diastolic": 76}
    made = post(client, PRESSURE, patient, numbers)
    withdraw(client, PRESSURE, made)
    assert client.post(f"{PRESSURE}{made['id']}/second/", numbers).status_code == 409
