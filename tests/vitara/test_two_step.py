from base64 import b32encode
from datetime import UTC, datetime, timedelta

import pytest
from django.contrib.auth import get_user
from django.core.management import call_command
from django.db import connection
from django.test import Client

from tests.factories import PASSWORD
from tests.readings import minutes
from tests.vitara.authenticator import app_code
from vitara.accounts import codes
from vitara.audit.models import AuditEntry
from vitara.people.services import set_password

LOGIN, CODE, SET_UP = "/accounts/login/", "/accounts/login/code/", "/accounts/me/two-step/"
pytestmark = pytest.mark.usefixtures("clock")


def give_password(user, **fields):
    browser = Client()
    browser.post(LOGIN, {"username": user.username, "password": PASSWORD, **fields})
    return browser


def is_in(browser):
    return browser.get("/api/v1/users/me/").status_code == 200


@pytest.fixture
def set_up(clock):
    """Turns it on through the page. Gives that browser, the app's key and the recovery codes."""

    def for_user(user):
        browser = give_password(user)
        key = browser.get(SET_UP).context["key"]
        recovery = browser.post(SET_UP, {"code": app_code(key), "password": PASSWORD}).context["codes"]
        clock.shift(minutes(2))
        return browser, key, recovery

    return for_user


@pytest.mark.parametrize(
    ("seconds", "code"), [(59, "287082"), (1111111109, "081 804"), (2000000000, "279037")]
)
def test_the_codes_are_those_of_rfc_6238(seconds, code):
    secret, moment = b32encode(b"12345678901234567890").decode(), datetime.fromtimestamp(seconds, UTC)
    found = [codes.matching_step(secret, code, now=moment + timedelta(seconds=late)) for late in (0, 30, 60)]
    assert found == [seconds // 30, seconds // 30, None]


def test_the_password_alone_opens_nothing_and_a_code_works_once(set_up, administrator):
    _browser, key, _recovery = set_up(administrator)
    browser = give_password(administrator, next="/admin/")
    assert (is_in(browser), browser.get("/admin/").status_code) == (False, 302)
    assert browser.post(CODE, {"code": app_code(key)}).url == "/admin/"
    assert is_in(browser)
    assert "has been used" in give_password(administrator).post(CODE, {"code": app_code(key)}).text


def test_the_admin_login_is_no_way_round(set_up, superadmin, administrator):
    set_up(superadmin)
    for browser, stays in ((Client(), None), (give_password(administrator), administrator.pk)):
        browser.post("/admin/login/", {"username": "superadmin", "password": PASSWORD})
        assert get_user(browser).pk == stays


def test_a_login_that_did_not_pass_the_second_step_is_void(set_up, clinician):
    earlier, by_other_means = give_password(clinician), Client()
    own, _key, _recovery = set_up(clinician)
    by_other_means.force_login(clinician)
    assert [is_in(each) for each in (own, earlier, by_other_means)] == [True, False, False]


def test_a_recovery_code_works_once_and_until_new_ones_are_made(set_up, clinician):
    own, key, recovery = set_up(clinician)

    def works(code):
        return give_password(clinician).post(CODE, {"code": code}).status_code == 302

    assert [works(recovery[0].upper()), works(recovery[0])] == [True, False]
    fresh = own.post(SET_UP, {"code": app_code(key)}).context["codes"]
    assert [works(recovery[1]), works(fresh[1])] == [False, True]


def test_five_wrong_codes_pause_even_the_right_one(set_up, clinician, clock):
    _browser, key, _recovery = set_up(clinician)
    for wrong in ("000000", "é", "1" * 40, "-", "１２３４５６"):
        give_password(clinician).post(CODE, {"code": wrong})
    assert "Too many wrong codes" in give_password(clinician).post(CODE, {"code": app_code(key)}).text
    assert AuditEntry.objects.filter(action="user.locked_out").count() == 1
    clock.shift(minutes(15))
    assert give_password(clinician).post(CODE, {"code": app_code(key)}).status_code == 302


def test_a_half_finished_sign_in_ends_with_time_or_a_new_password(set_up, clinician, clock):
    _browser, key, _recovery = set_up(clinician)
    slow = give_password(clinician)
    clock.shift(minutes(10))
    assert slow.post(CODE, {"code": app_code(key)}).url == LOGIN
    overtaken = give_password(clinician)
    set_password(clinician, "another long one")
    assert overtaken.post(CODE, {"code": app_code(key)}).url == LOGIN


def test_setting_up_takes_both_the_password_and_a_code(clinician):
    browser = give_password(clinician)
    right = {"code": app_code(browser.get(SET_UP).context["key"]), "password": PASSWORD}
    for name in right:
        assert list(browser.post(SET_UP, right | {name: "wrong"}).context["form"].errors) == [name]
    assert is_in(give_password(clinician))


def test_where_it_is_required_staff_reach_nothing_else_until_they_have_it(
    set_up, settings, administrator, carer
):
    settings.TWO_STEP_REQUIRED_OF = "staff"
    browser = give_password(administrator)
    assert {browser.get(page).url for page in ("/triage/", "/admin/", "/accounts/me/")} == {SET_UP}
    assert (is_in(browser), is_in(give_password(carer))) == (False, True)
    browser, key, _recovery = set_up(administrator)
    assert is_in(browser)
    browser.post(SET_UP, {"code": app_code(key), "turn_off": ""})
    assert browser.get("/triage/").url == SET_UP


@pytest.mark.parametrize("by", ["api", "admin", "command"])
def test_a_lost_app_can_be_removed_which_ends_its_sessions(set_up, api, client, clinician, administrator, by):
    on_lost_phone, _key, _recovery = set_up(clinician)
    client.force_login(administrator)
    if by == "api":
        api(administrator).delete(f"/api/v1/users/{clinician.pk}/two-step/")
    elif by == "admin":
        client.post("/admin/people/user/", {"action": "reset_two_step", "_selected_action": clinician.pk})
    else:
        call_command("reset_totp", "clinician")
    assert (is_in(on_lost_phone), is_in(give_password(clinician))) == (False, True)


def test_an_administrator_cannot_touch_a_super_admins_security(api, client, administrator, superadmin):
    api(superadmin)
    by_token, user = api(administrator), f"/api/v1/users/{superadmin.pk}"
    client.force_login(administrator)
    replies = [by_token.delete(f"{user}/two-step/"), by_token.post(f"{user}/unlock/")]
    for action in ("reset_two_step", "revoke_tokens", "unlock"):
        replies.append(
            client.post("/admin/people/user/", {"action": action, "_selected_action": superadmin.pk})
        )
    assert [reply.status_code for reply in replies] == [403] * 5
    assert by_token.get("/api/v1/tokens/", {"user_id": superadmin.pk}).json()["count"] == 0


def test_neither_the_key_nor_a_recovery_code_is_stored_as_it_is(set_up, clinician):
    _browser, key, recovery = set_up(clinician)
    with connection.cursor() as cursor:
        cursor.execute("SELECT secret, recovery_digests FROM accounts_authenticator")
        [row] = cursor.fetchall()
    assert [text for text in (key.replace(" ", ""), *recovery) if text in "".join(row)] == []
