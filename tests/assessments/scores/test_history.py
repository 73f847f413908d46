import re

import pytest
from django.utils import timezone

from assessments.covid.models import CovidAssessment
from assessments.news2.models import News2Assessment
from assessments.pressure.models import PressureMeasurement
from assessments.scores import demo
from tests.assessments.scores.support import COVID, NEWS2, PRESSURE, WELL_COVID, WELL_NEWS2, post
from tests.factories import PatientFactory, UserFactory
from tests.readings import minutes
from vitara.audit.models import AuditEntry

KINDS = {
    "covid": (COVID, WELL_COVID, "covidassessment"),
    "news2": (NEWS2, WELL_NEWS2, "news2assessment"),
    "pressure": (PRESSURE, {"systolic": 118, "diastolic": 76}, "pressuremeasurement"),
}


def test_the_history_is_newest_first_in_a_fixed_number_of_queries(
    api, client, carer, patient, clock, django_assert_max_num_queries
):
    client.force_login(carer)
    assert "None yet." in client.get(f"/patients/{patient.pk}/scores/panel/").text
    made = []
    for slug, (address, answers, _model) in [*KINDS.items()] * 3:
        clock.shift(minutes(40))
        made.insert(0, f"{slug}/{post(api(carer), address, patient, answers)['id']}")

    def listed(address):
        return re.findall(r'/(\w+/\d+)/">(?:COVID|NEWS2|Guided)', client.get(address).text)

    assert listed(f"/patients/{patient.pk}/scores/panel/") == made[:5]
    with django_assert_max_num_queries(13):
        assert listed(f"/patients/{patient.pk}/scores/") == made


@pytest.mark.parametrize("slug", KINDS)
def test_a_strangers_assessment_is_out_of_reach(api, client, administrator, carer, patient, stranger, slug):
    address, answers, _model = KINDS[slug]
    pk = post(api(administrator), address, stranger, answers)["id"]
    client.force_login(carer)
    pages = [f"/patients/{each.pk}/{slug}/{pk}/" for each in (patient, stranger)]
    assert [client.get(each).status_code for each in [*pages, f"{address}{pk}/"]] == [404] * 3
    assert client.get(address).json()["count"] == 0
    assert list(post(api(carer), address, stranger, answers, status=400)) == ["patient_id"]


@pytest.mark.parametrize("slug", KINDS)
def test_writing_and_each_way_of_reading_is_audited(api, client, administrator, patient, slug):
    address, answers, model = KINDS[slug]
    pk = post(api(administrator), address, patient, answers)["id"]
    client.force_login(administrator)
    admin = f"/admin/{slug}/{model}/"
    for each in [f"{address}{pk}/", f"/patients/{patient.pk}/{slug}/{pk}/", f"{admin}{pk}/change/", admin]:
        assert client.get(each).status_code == 200
    entries = AuditEntry.objects.filter(actor=administrator, patient_id=patient.pk, action__startswith=model)
    assert sorted(entry.action.split(".")[1] for entry in entries) == [
        "created",
        "listed",
        "read",
        "read",
        "read",
    ]
    assert client.post(f"{admin}{pk}/change/").status_code == 403


def test_the_demo_gets_two_of_each_however_often_it_is_seeded(db):
    for name in ("clinician", "carer"):
        UserFactory(external_id=f"synthetic-{name}", role="Administrator")
    for number in {*demo.COVID, *demo.NEWS2, *demo.PRESSURES}:
        PatientFactory(external_id=f"synthetic-{number}")
    for _start in range(2):
        demo.seed(now=timezone.now())
    assert [model.objects.count() for model in (CovidAssessment, News2Assessment, PressureMeasurement)] == [
        2
    ] * 3
