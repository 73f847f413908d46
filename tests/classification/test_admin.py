import pytest

from classification.models import GlucoseRange
from classification.services import copy_global_set
from tests.factories import PatientFactory

SCREEN = "/admin/classification/glucoserange/"


@pytest.fixture
def browser(client, administrator):
    client.force_login(administrator)
    return client


@pytest.mark.parametrize(
    ("change", "field"), [({"patient": 999_999}, "patient"), ({"min_value": "high"}, "min_value")]
)
def test_a_field_that_cannot_be_read_is_the_only_one_blamed(browser, patient, change, field):
    copy_global_set(GlucoseRange, patient, actor=None)[-1].delete()
    form = {"patient": patient.pk, "label": "Top", "min_value": 20, "state": 3, "severity": 5}
    assert list(browser.post(f"{SCREEN}add/", form | change).context["adminform"].errors) == [field]


def test_a_value_is_tried_in_the_patients_unit_unless_another_is_chosen(browser):
    scope = {"scope": PatientFactory(glucose_unit="mg/dL").pk}
    assert browser.get(SCREEN, scope).context["trial"]["unit"].value() == "mg/dL"
    tried = browser.get(SCREEN, scope | {"value": "3.9", "unit": "mmol/L"})
    assert tried.context["verdict"].label == "Hypo"


def test_a_search_stays_within_the_patients_set(browser, patient):
    copy_global_set(GlucoseRange, patient, actor=None)
    page = browser.get(SCREEN, {"scope": patient.pk, "q": "severe"})
    found = [(row.label, row.patient) for row in page.context["cl"].result_list]
    assert found == [("Severe Hypo", patient), ("Severe Hyper", patient)]
    assert "Show all" not in page.text


def test_a_label_stays_text_in_the_picture(browser):
    GlucoseRange.objects.filter(label="Hyper").update(label="<b>Up</b>")
    page = browser.get(SCREEN).text
    assert "&lt;b&gt;Up&lt;/b&gt;" in page
    assert "<b>Up" not in page


def test_a_bulk_delete_takes_a_patients_rows_and_nobody_elses(browser, patient, stranger):
    rows = [row for each in (patient, stranger) for row in copy_global_set(GlucoseRange, each, actor=None)]
    form = {"action": "delete_selected", "_selected_action": [row.pk for row in rows], "post": "yes"}
    browser.post(f"{SCREEN}?scope={patient.pk}", form)
    assert set(GlucoseRange.objects.values_list("patient", flat=True)) == {None, stranger.pk}


@pytest.mark.parametrize(
    ("table", "value", "unit", "refusal"),
    [
        ("glucose", "118", "mmol/L", "Enter a value from 0.5 to 55 mmol/L. Did you mean mg/dL?"),
        ("pressure", "120", "mmHg", "Enter both numbers, such as 120/80."),
        ("pressure", "301/80", "mmHg", "Top number: Enter a value from 40 to 300 mmHg."),
        ("pressure", "120/19", "mmHg", "Bottom number: Enter a value from 20 to 200 mmHg."),
    ],
)
def test_a_value_that_cannot_be_tried_is_refused_in_plain_words(browser, table, value, unit, refusal):
    page = browser.get(f"/admin/classification/{table}range/", {"value": value, "unit": unit})
    assert f'<span class="problem">{refusal}</span>' in page.text
