import io

import pytest
from django.contrib.auth.tokens import default_token_generator
from django.core.management import CommandError, call_command
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode
from rest_framework.test import APIClient

from tests.factories import PASSWORD
from tests.readings import days, record
from vitara.notifications.models import Event
from vitara.notifications.services import Announcement, announce
from vitara.people.services import unlink

TOKENS, READINGS, ME = "/api/v1/tokens/", "/api/v1/observations/", "/api/v1/users/me/"


def bearer(token):
    return APIClient(headers={"Authorization": f"Bearer {token}"})


def pulse(patient, value=70):
    return {"patient_id": patient.pk, "kind": "pulse", "value": value}


@pytest.fixture
def device(api, patient):
    return lambda maker: bearer(api(maker).post(TOKENS, {"patient_id": patient.pk}).json()["token"])


def test_a_token_expires_and_the_page_says_so(client, carer, clock):
    client.force_login(carer)
    token = client.post("/accounts/me/", {"name": "Laptop", "days": 2}).context["new_token"]
    clock.shift(days(1))
    assert bearer(token).get(ME).status_code == 200
    clock.shift(days(1))
    assert bearer(token).get(ME).json() == {"detail": "This token has expired."}
    assert "Expired" in client.get("/accounts/me/").text


def test_a_token_cannot_make_one_that_outlives_it(api, carer, clock):
    short = api(carer).post(TOKENS, {"days": 1}).json()
    assert bearer(short["token"]).post(TOKENS, {"days": None}).json()["expires_at"] == short["expires_at"]


@pytest.mark.parametrize("order", [{"days": 0}, {"days": 10**9}, {"name": "x" * 101}, {"patient_id": 10**30}])
def test_a_bad_order_is_refused_by_name(api, carer, order):
    reply = api(carer).post(TOKENS, order)
    assert (reply.status_code, list(reply.json())) == (400, list(order))


def test_a_device_posts_only_for_its_own_patient(device, administrator, patient, stranger):
    client = device(administrator)
    assert [client.post(READINGS, pulse(each)).status_code for each in (patient, stranger)] == [201, 400]
    batch = client.post(f"{READINGS}bulk/", [pulse(stranger), pulse(patient, 71)]).json()
    assert (batch["created"], batch["rejected"][0]["index"], stranger.observations.count()) == (1, 0, 0)


def test_a_device_can_do_nothing_else(device, administrator, patient):
    client, reading = device(administrator), record(patient, "120/80", actor=administrator)
    replies = [
        client.get(READINGS),
        client.get(f"{READINGS}{reading.pk}/"),
        client.post(f"{READINGS}{reading.pk}/void/", {"reason": "x"}),
        client.get(f"/api/v1/patients/{patient.pk}/"),
        client.post(TOKENS, {}),
        client.post("/api/v1/users/", {"username": "new", "role": "Administrator"}),
    ]
    assert {(reply.status_code, reply.json()["detail"]) for reply in replies} == {
        (403, "A device token can only post readings.")
    }
    assert client.get(patient.get_absolute_url()).status_code == 302


def test_who_can_revoke_a_device(api, client, carer, support_worker, clinician, patient, stranger):
    assert api(carer).post(TOKENS, {"patient_id": stranger.pk}).status_code == 400
    made = api(carer).post(TOKENS, {"patient_id": patient.pk, "name": "Cuff"}).json()
    assert api(support_worker).delete(f"{TOKENS}{made['key']}/").status_code == 404
    client.force_login(clinician)
    assert "Cuff" in client.get(reverse("devices", args=[patient.pk])).text
    client.post(reverse("revoke-token", args=[made["key"]]))
    assert bearer(made["token"]).post(READINGS, pulse(patient)).status_code == 401


def test_removing_a_link_ends_pages_messages_and_devices_at_once(client, device, carer, clinician, patient):
    cuff = device(carer)
    client.force_login(carer)
    event = Event(headline="Look", path="/", urgency="routine", patient=patient, at=timezone.now())
    announce([Announcement(event, [carer.pk])])

    def access(value):
        page = client.get(patient.get_absolute_url()).status_code
        messages = client.get("/api/v1/notifications/").json()["count"]
        return page, messages, cuff.post(READINGS, pulse(patient, value)).status_code

    assert access(70) == (200, 1, 201)
    unlink(carer.care_links.get(), actor=clinician)
    assert access(71) == (404, 0, 400)
    client.force_login(clinician)
    assert "its maker has lost access" in client.get(reverse("devices", args=[patient.pk])).text


@pytest.mark.parametrize("by", ["reset link", "own page", "administrator"])
def test_a_new_password_revokes_tokens_but_not_devices(
    api, client, device, carer, administrator, patient, by
):
    personal, cuff, new = api(carer), device(carer), "another long one"
    form = dict.fromkeys(["new_password1", "new_password2", "password1", "password2"], new)
    if by == "reset link":
        parts = [urlsafe_base64_encode(str(carer.pk).encode()), default_token_generator.make_token(carer)]
        client.post(client.get(reverse("password_reset_confirm", args=parts)).url, form)
    elif by == "own page":
        client.force_login(carer)
        client.post(reverse("password_change"), form | {"old_password": PASSWORD})
    else:
        client.force_login(administrator)
        client.post(f"/admin/people/user/{carer.pk}/password/", form | {"usable_password": "true"})
    assert (personal.get(ME).status_code, cuff.post(READINGS, pulse(patient)).status_code) == (401, 201)


def test_the_admins_own_password_form_gives_way_to_the_one_that_revokes(client, administrator):
    client.force_login(administrator)
    assert client.post("/admin/password_change/").url == reverse("password_change")


@pytest.mark.parametrize("token", ["abc", "z" * 64, "0" * 64])
def test_a_made_up_token_is_refused(db, token):
    assert bearer(token).get(ME).status_code == 401


def test_the_command_makes_a_device_token_within_its_users_reach(carer, patient, stranger, clock):
    call_command("token", "carer", "--days", 1, "--patient", patient.pk, stdout=(printed := io.StringIO()))
    client = bearer(printed.getvalue().strip())
    assert (client.post(READINGS, pulse(patient)).status_code, client.get(ME).status_code) == (201, 403)
    clock.shift(days(1))
    assert client.post(READINGS, pulse(patient)).status_code == 401
    with pytest.raises(CommandError, match="does not reach"):
        call_command("token", "carer", "--patient", stranger.pk)
