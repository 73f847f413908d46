import pytest

from classification.models import GlucoseRange, PressureRange
from classification.services import copy_global_set
from vitara.audit.models import AuditEntry

GLUCOSE, KETONES = "/api/bgl-classification/ranges", "/api/bgl-classification/ketone-thresholds"
PRESSURE, PULSE = "/api/bp-classification", "/api/pulse-rate-classification"
ROWS = {
    GLUCOSE: {"label": "Own", "minValue": 4.5, "maxValue": 9, "bglStateId": 1, "severityId": 1},
    KETONES: {"label": "Own", "maxValue": 1, "actionDescription": "Drink water.", "sortOrder": 1},
    PRESSURE: {"label": "Own", "minSystolic": 150, "isOrLogic": True, "category": "Stage2", "severityId": 4},
    PULSE: {
        "label": "Own",
        "minBpm": 45,
        "maxBpm": 90,
        "category": "Normal",
        "severityId": 1,
        "sortOrder": 2,
    },
}
SHIPPED = {GLUCOSE: 7, KETONES: 4, PRESSURE: 6, PULSE: 4}


@pytest.mark.parametrize("url", ROWS)
def test_every_role_reads_and_only_admins_write(api, by_role, administrator, patient, url):
    body = ROWS[url] | {"careRecipientId": patient.pk}
    for role, user in by_role.items():
        client = api(user)
        stored = api(administrator).post(url, body).json()
        row = f"{url}/{stored['id']}"
        assert stored.items() >= body.items()
        assert [len(client.get(address).json()) for address in (url, f"{url}/")] == [SHIPPED[url]] * 2
        assert client.get(url, {"careRecipientId": patient.pk}).json() == [client.get(row).json()] == [stored]
        writes = [client.put(row, body), client.delete(row), client.post(f"{url}/", body)]
        is_admin = role in ("SuperAdmin", "Administrator")
        assert [reply.status_code for reply in writes] == ([200, 204, 201] if is_admin else [403] * 3)
        api(administrator).delete(f"{url}/{writes[2].json().get('id', stored['id'])}")


def test_every_role_gets_the_effective_sets_and_their_own_care_recipients(api, by_role, patient, stranger):
    api(by_role["Administrator"]).post(GLUCOSE, ROWS[GLUCOSE] | {"careRecipientId": patient.pk})
    for user in by_role.values():
        sets = api(user).get("/api/bgl-classification/effective", {"careRecipientId": patient.pk}).json()
        assert {name: len(rows) for name, rows in sets.items()} == {"ranges": 1, "ketoneThresholds": 4}
        names = [row["name"] for row in api(user).get("/api/carerecipient").json()]
        assert names == ["Maud Linnet", "Otto Wren"][: 2 if user.is_staff else 1]


def test_a_strangers_ranges_are_hidden(api, carer, stranger):
    row, *_others = copy_global_set(GlucoseRange, stranger, actor=None)
    assert api(carer).get(f"{GLUCOSE}/{row.pk}").status_code == 404
    replies = [api(carer).get(GLUCOSE, {"careRecipientId": pk}) for pk in (stranger.pk, 999_999, 10**30)]
    assert [(reply.status_code, reply.json()) for reply in replies] == [(400, replies[1].json())] * 3


@pytest.mark.parametrize(
    ("url", "change", "field"),
    [
        (GLUCOSE, {"minValue": 9}, "minValue"),
        (GLUCOSE, {"severityId": 6}, "severityId"),
        (GLUCOSE, {"bglStateId": 4}, "bglStateId"),
        (GLUCOSE, {"careRecipientId": None}, "minValue"),  # Overlaps the global Normal.
        (GLUCOSE, {"careRecipientId": 999_999}, "careRecipientId"),
        (KETONES, {"maxValue": -1}, "maxValue"),
        (PRESSURE, {"minSystolic": None}, "isOrLogic"),
        (PRESSURE, {"minDiastolic": 90, "maxDiastolic": 80}, "minDiastolic"),
        (PULSE, {"severityId": 0}, "severityId"),
        (PULSE, {"category": "Crisis"}, "category"),
    ],
)
def test_a_bad_row_is_refused_by_name(api, administrator, patient, url, change, field):
    reply = api(administrator).post(url, ROWS[url] | {"careRecipientId": patient.pk} | change)
    assert (reply.status_code, list(reply.json())) == (400, [field])


def test_a_put_keeps_the_rows_set_and_is_audited(api, administrator, patient):
    client = api(administrator)
    pk = client.post(PULSE, ROWS[PULSE] | {"careRecipientId": patient.pk}).json()["id"]
    assert client.put(f"{PULSE}/{pk}", ROWS[PULSE] | {"minBpm": 42}).json()["careRecipientId"] == patient.pk
    logged = AuditEntry.objects.get(action="pulserange.updated")
    assert (logged.patient, logged.before, logged.after) == (patient, {"min_bpm": 45}, {"min_bpm": 42})


def test_a_shipped_row_cannot_be_deleted_or_moved_by_any_means(api, client, administrator, patient):
    pk = PressureRange.objects.first().pk
    assert api(administrator).delete(f"{PRESSURE}/{pk}").status_code == 400
    assert api(administrator).patch(f"{PRESSURE}/{pk}", {"careRecipientId": patient.pk}).status_code == 400
    client.force_login(administrator)
    screen = "/admin/classification/pressurerange/"
    client.post(f"{screen}{pk}/delete/", {"post": "yes"})
    client.post(screen, {"action": "delete_selected", "_selected_action": [pk], "post": "yes"})
    assert PressureRange.objects.filter(patient=None).count() == 6


@pytest.mark.parametrize("is_or", [True, False])
def test_a_patients_first_row_needs_confirming_in_the_admin(client, administrator, patient, is_or):
    client.force_login(administrator)
    url = "/admin/classification/pressurerange/add/"
    form = {"patient": patient.pk, "label": "Own", "min_systolic": 150, "is_or_logic": is_or}
    form |= {"category": "Stage2", "severity": 4, "sort_order": 1}
    assert list(client.post(url, form).context["adminform"].errors) == ["replaces_global"]
    client.post(url, form | {"replaces_global": "on"})
    assert PressureRange.objects.get(patient=patient).is_or_logic == is_or


def test_the_admin_names_an_overlap(client, administrator, patient):
    hypo = copy_global_set(GlucoseRange, patient, actor=None)[1]
    client.force_login(administrator)
    form = {"label": "Hypo", "min_value": 3, "max_value": 5, "state": 2, "severity": 4}
    reply = client.post(f"/admin/classification/glucoserange/{hypo.pk}/change/", form)
    assert reply.context["adminform"].errors == {"max_value": ["This overlaps “Normal”."]}
