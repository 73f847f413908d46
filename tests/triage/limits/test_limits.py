import pytest

from tests.readings import record, summary_of
from triage.limits.models import Limit
from triage.risk.services import rescore_due
from vitara.audit.models import AuditEntry

pytestmark = pytest.mark.usefixtures("clock")


@pytest.fixture
def config(api, clinician, patient):
    client, url = api(clinician), f"/api/v1/patients/{patient.pk}/vital-config/"

    def get_or_patch(**changes):
        return client.patch(url, {"reason": "Agreed at review", **changes}) if changes else client.get(url)

    return get_or_patch


def test_the_defaults_are_shown(config):
    expected = {"bp_systolic_critical_min": 80, "bp_systolic_max": 140, "spo2_max": None, "glucose_min": 70}
    assert config().json().items() >= (expected | {"glucose_unit": "mg/dL", "overridden": []}).items()


def test_a_warning_limit_carries_the_critical_one_along_and_null_restores_both(config):
    assert config(bp_systolic_min=85, bp_systolic_max=190).json()["bp_systolic_critical_max"] == 190
    restored = config(bp_systolic_max=None).json()
    assert (restored["bp_systolic_max"], restored["bp_systolic_critical_max"]) == (140, 180)
    assert restored["overridden"] == ["bp_systolic_min"]


def test_an_own_limit_silences_the_range_table_in_its_direction_only(config, patient):
    config(bp_systolic_max=190, glucose_max=250, glucose_unit="mg/dL")
    record(patient, "185/85")
    assert not patient.alerts.exists()
    record(patient, "glucose 71 mg/dL")
    record(patient, "191/85")
    assert sorted(patient.alerts.values_list("kind", "severity")) == [
        ("blood_pressure", "critical"),
        ("glucose", "warning"),
    ]


def test_a_glucose_limit_is_compared_in_its_own_unit(config, patient):
    assert config(glucose_max=10, glucose_unit="mmol/L").json()["glucose_min"] == 3.9
    record(patient, "glucose 108 mg/dL")
    record(patient, "glucose 181 mg/dL")  # A meter shows 10.0.
    assert not patient.alerts.exists()
    record(patient, "glucose 182 mg/dL")
    assert patient.alerts.exists()


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"glucose_max": 10}, "glucose_unit"),
        ({"glucose_max": 180, "glucose_unit": "mmol/L"}, "glucose_max"),
        ({"temperature_max": 100.4}, "temperature_max"),
        ({"pulse_min": 100}, "pulse_min"),
        ({"pulse_max": 100.5}, "pulse_max"),
        ({"pulse_critical_max": 99}, "pulse_critical_max"),
        ({"pulse_max": "high"}, "pulse_max"),
        ({"puls_max": 110}, "puls_max"),
        ({"pulse_max": 110, "reason": " "}, "reason"),
    ],
)
def test_a_bad_limit_is_refused_by_name(config, patient, changes, field):
    reply = config(**changes)
    assert (reply.status_code, list(reply.json())) == (400, [field])
    assert not patient.limits.exists()


def test_a_change_is_audited_and_rescores(config, patient, clinician):
    record(patient, "150/85")
    config(bp_systolic_max=160)
    assert summary_of(patient).score_parts["deviation"] == 0
    logged = AuditEntry.objects.get(action="limits.updated")
    assert (logged.actor, logged.patient, logged.reason) == (clinician, patient, "Agreed at review")
    assert [side["bp_systolic_max"]["value"] for side in (logged.before, logged.after)] == [140, 160]


def test_only_staff_use_limits(api, by_role, patient):
    url = f"/api/v1/patients/{patient.pk}/vital-config/"
    body = {"pulse_max": 110, "reason": "Review"}
    allowed = {role for role, user in by_role.items() if api(user).patch(url, body).status_code == 200}
    assert allowed == {"SuperAdmin", "Administrator", "HealthCareProvider"}


def test_saving_the_editor_again_changes_only_what_was_typed(client, config, clinician, patient):
    config(temperature_max=38.0, glucose_min=71, glucose_unit="mg/dL")
    client.force_login(clinician)
    url = f"/patients/{patient.pk}/limits/"
    shown = {field.name: field.value() or "" for field in client.get(url).context["form"]}
    assert (shown["temperature_max"], shown["glucose_min"]) == ("38.0", "3.9")
    hidden = {f"initial-{name}": value for name, value in shown.items()}
    client.post(url, shown | hidden | {"ketones_max": "0,8", "reason": "Low-carb diet"})
    assert config().json().items() >= {"temperature_max": 38, "glucose_min": 71, "ketones_max": 0.8}.items()
    assert "0.5 mmol/L → 0.8 mmol/L" in client.get(url).text


def test_a_new_default_is_audited_and_the_sweep_rescores_everyone(client, administrator, patient):
    record(patient, "150/85")
    limit = Limit.objects.get(measure="bp_systolic", bound="max")
    client.force_login(administrator)
    url, form = f"/admin/limits/limit/{limit.pk}/change/", {"unit": "mmHg", "reason": "New guideline"}
    assert list(client.post(url, form | {"value": "85"}).context["adminform"].errors) == ["value"]
    client.post(url, form | {"value": "130"})
    rescore_due()
    assert summary_of(patient).score_parts["deviation"] == 8  # 20 of the 50 to the critical limit.
    assert AuditEntry.objects.get(action="limit.updated").reason == "New guideline"
