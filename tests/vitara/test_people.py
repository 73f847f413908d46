import re

import pytest
from cryptography.fernet import Fernet
from django.contrib import admin
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction
from django.urls import reverse
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.factories import PASSWORD, PatientFactory
from tests.readings import record
from triage.alerts.services import acknowledge
from triage.billing.services import log_time
from vitara.audit.models import AuditEntry
from vitara.encryption.keys import WrongKeyError
from vitara.people.models import Patient, User

URL = "/api/v1/patients/"
NEW = {"mrn": "ZX-77123", "first_name": "Philippa", "last_name": "Quarrender", "date_of_birth": "1941-07-19"}


def test_a_clinician_who_enrols_a_patient_keeps_reaching_them(api, clinician, supervisor):
    client = api(clinician)
    assert client.post(URL, NEW).json()["assigned_clinician"] == clinician.pk
    client.post(URL, NEW | {"mrn": "2", "assigned_clinician": supervisor.pk})
    assert client.get(URL).json()["count"] == 2


@pytest.mark.parametrize(
    "change",
    [
        {"mrn": "mrn-4471"},
        {"first_name": ""},
        {"date_of_birth": "2999-01-01"},
        {"time_zone": "Mars/Olympus"},
        {"phone": "call me"},
        {"conditions": "copd"},
        {"assigned_clinician": 10**30},
    ],
)
def test_a_bad_patient_is_refused_by_name(api, clinician, patient, change):
    reply = api(clinician).post(URL, NEW | change)
    assert (reply.status_code, list(reply.json()), Patient.objects.count()) == (400, list(change), 1)


def test_a_carer_cannot_be_the_assigned_clinician(api, clinician, carer):
    assert list(api(clinician).post(URL, NEW | {"assigned_clinician": carer.pk}).json()) == [
        "assigned_clinician"
    ]


def test_a_link_gives_access_until_it_is_removed(api, administrator, carer, stranger):
    made = api(administrator).post("/api/v1/care-links/", {"user": carer.pk, "patient": stranger.pk})
    assert api(carer).get(f"{URL}{stranger.pk}/").status_code == 200
    assert api(administrator).post("/api/v1/care-links/", made.json()).status_code == 400
    api(administrator).delete(f"/api/v1/care-links/{made.json()['id']}/")
    assert api(carer).get(f"{URL}{stranger.pk}/").status_code == 404


def test_no_table_holds_a_name_an_identifier_or_a_note(api, clinician):
    created = (
        api(clinician).post(URL, NEW | {"phone": "+44 7700 900555", "conditions": ["sarcoidosis"]}).json()
    )
    patient = Patient.objects.get(pk=created["id"])
    record(patient, "185/95")
    acknowledge(patient.alerts.get(), outcome="escalated", note="Complains of vertigo", actor=clinician)
    log_time(patient=patient, minutes=5, note="Discussed vertigo", actor=clinician)
    with connection.cursor() as cursor:
        dump = ""
        for table in connection.introspection.table_names():
            cursor.execute(f"SELECT * FROM {table}")
            dump += repr(cursor.fetchall())
    assert "blood_pressure" in dump
    planted = [*NEW.values(), "7700 900555", "sarcoidosis", "vertigo"]
    assert [text for text in planted if text in dump] == []


def test_an_old_key_still_opens_and_a_wrong_key_is_an_error(patient, settings):
    new_key = Fernet.generate_key().decode()
    settings.ENCRYPTION_KEYS = [new_key, *settings.ENCRYPTION_KEYS]
    assert Patient.objects.get().last_name == "Linnet"
    settings.ENCRYPTION_KEYS = [new_key]
    with pytest.raises(WrongKeyError):
        Patient.objects.get()


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("zoe", 1),
        ("O'Bri", 1),
        ("obrien", 1),
        ("brien ZO", 1),
        ("a-0042", 1),
        ("42", 1),
        ("zoe x", 0),
        ("%", 0),
    ],
)
def test_search_finds_the_beginnings_of_words(stranger, query, found):
    PatientFactory(first_name="Zoë", last_name="O'Brien", mrn="A-0042")
    assert Patient.objects.matching(query).count() == found


@pytest.mark.django_db
@settings(max_examples=25)
@given(st.lists(st.text("abc", min_size=1, max_size=3), max_size=12))
def test_patients_sort_by_name_in_whatever_order_they_came(names):
    with transaction.atomic(), pytest.MonkeyPatch.context() as patch:
        patch.setattr("vitara.people.ordering.SPACING", 2)  # So that the gaps run out.
        for name in names:
            PatientFactory(last_name=name)
        assert [patient.last_name for patient in Patient.objects.all()] == sorted(names)
        transaction.set_rollback(True)


def test_writes_and_reads_are_audited(api, clinician, administrator, patient):
    client = api(clinician)
    client.patch(f"{URL}{patient.pk}/", {"last_name": "Finch"})
    for address in (f"{URL}{patient.pk}/", URL, URL):
        client.get(address)
    query = {"patient_id": patient.pk, "user_id": clinician.pk}
    entries = api(administrator).get("/api/v1/audit/", query).json()["results"]
    assert [entry["action"] for entry in entries] == ["patient.listed", "patient.read", "patient.updated"]
    assert (entries[2]["before"], entries[2]["after"]) == ({"last_name": "Linnet"}, {"last_name": "Finch"})
    assert [Patient.objects.matching(name).count() for name in ("finch", "linnet")] == [1, 0]


@pytest.mark.parametrize(
    "statement", ["UPDATE audit_auditentry SET action = ''", "DELETE FROM audit_auditentry"]
)
def test_the_database_keeps_the_audit_log_append_only(patient, statement):
    with (
        pytest.raises(IntegrityError, match="append-only"),
        transaction.atomic(),
        connection.cursor() as cursor,
    ):
        cursor.execute(statement)
    assert AuditEntry.objects.filter(action="patient.created").exists()


def sign_in(client, password):
    return client.post(reverse("login"), {"username": "clinician", "password": password}).status_code


def test_ten_wrong_passwords_lock_the_name_out(client, clinician):
    assert [sign_in(client, "wrong") for _ in range(10)] == [200] * 9 + [429]
    assert sign_in(client, PASSWORD) == 429


def test_changing_a_password(client, clinician):
    sign_in(client, PASSWORD)
    new = dict.fromkeys(["new_password1", "new_password2"], "another long one")
    client.post(reverse("password_change"), new | {"old_password": PASSWORD})
    assert [sign_in(client, password) for password in (PASSWORD, "another long one")] == [200, 302]


def test_resetting_a_password_by_e_mail(client, clinician, settings, mailoutbox):
    User.objects.update(email="clinician@example.org")
    assert "has not set up e-mail" in client.post(reverse("password_reset"), {"email": "a@example.org"}).text
    settings.EMAIL_URL = "smtp://127.0.0.1"
    client.post(reverse("password_reset"), {"email": "clinician@example.org"})
    form = client.get(re.search(r"/accounts/reset/\S+", mailoutbox[0].body)[0]).url
    client.post(form, dict.fromkeys(["new_password1", "new_password2"], "another long one"))
    assert sign_in(client, "another long one") == 302


def test_a_token_works_until_it_is_revoked(client, carer):
    client.force_login(carer)
    token = client.post(reverse("account")).context["new_token"]
    bearer = {"Authorization": f"Bearer {token}"}
    assert client.get(URL, headers=bearer).status_code == 200
    client.post(reverse("revoke-token", args=[token[:15]]))
    assert client.get(URL, headers=bearer).status_code == 401


def test_every_admin_screen_opens_for_an_administrator(client, administrator, carer, patient):
    record(patient, "185/95")
    client.force_login(administrator)
    for model, screen in admin.site._registry.items():
        base = f"/admin/{model._meta.app_label}/{model._meta.model_name}/"
        row = model._default_manager.first()
        of_row = [f"{base}{row.pk}/change/", f"{base}{row.pk}/history/"] if row else []
        for address in (base, f"{base}?q=linnet", *of_row):
            assert client.get(address, follow=True).status_code == 200, (screen, address)
        assert client.get(f"{base}add/").status_code in (200, 403), screen


def test_the_admin_makes_users_and_patients_through_the_services(client, administrator):
    client.force_login(administrator)
    client.post("/admin/people/user/add/", {"username": "new", "role": "Carer", "usable_password": "false"})
    details = {"sex": "female", "time_zone": "UTC", "glucose_unit": "mg/dL", "is_active": "on"}
    client.post("/admin/people/patient/add/", NEW | details)
    assert Patient.objects.matching("quarr").get().triage_summary.risk_level == "no_data"
    actions = AuditEntry.objects.filter(actor=administrator).values_list("action", flat=True)
    assert sorted(actions) == ["patient.created", "user.created"]


def test_the_schema_is_valid_and_complete(db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yml")
    assert "/api/v1/observations/bulk/" in (tmp_path / "schema.yml").read_text()
