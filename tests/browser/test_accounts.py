from playwright.sync_api import expect

from tests.factories import PASSWORD
from tests.real.fixtures import PHONE, serious_violations
from tests.vitara.authenticator import app_code

# Stands in for waiting half an hour; the length of the wait is tested with a stopped clock.
LEAVE_IDLE = """
from django.contrib.sessions.backends.db import SessionStore
session = SessionStore(input())
session["active_at"] -= 30 * 60
session.save()
"""


def test_an_invited_carer_joins_and_turns_on_two_step_sign_in(sign_in, demo):
    patient = demo.enrol(by="admin", first_name="Edna")
    page = sign_in("admin", PHONE)
    page.goto(f"/patients/{patient['id']}/team/")
    page.get_by_role("link", name="Invite the patient").click()
    page.get_by_label("Role").select_option("Carer")
    page.get_by_role("button", name="Invite").click()
    link = page.locator("code").inner_text()
    page.get_by_role("button", name="Sign out").click()

    page.get_by_label("Username").wait_for()
    page.goto(link)
    name = f"son-{patient['id']}"
    for label, value in {"Username": name, "Password": PASSWORD, "Password confirmation": PASSWORD}.items():
        page.get_by_label(label, exact=True).fill(value)
    page.get_by_role("button", name="Join").click()
    page.get_by_role("link", name="Account").click()
    page.get_by_role("link", name="Two-step sign-in").click()
    assert serious_violations(page) == []
    key = page.locator("#key").inner_text()
    page.get_by_label("Code", exact=True).fill(app_code(key))
    page.get_by_label("Your password").fill(PASSWORD)
    page.get_by_role("button", name="Turn on").click()
    expect(page.locator("#codes li")).to_have_count(10)

    page.get_by_role("button", name="Sign out").click()
    page.get_by_label("Username").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_label("Code", exact=True).fill(app_code(key, seconds_ahead=30))
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("heading", name="Edna")).to_be_visible()


def test_a_timed_out_queue_says_so_and_shows_no_patient(sign_in, demo):
    page = sign_in("clinician")
    with page.expect_request(lambda request: "x-reader-active" in request.headers):
        page.keyboard.press("j")
    with page.expect_request(lambda request: "x-reader-active" not in request.headers):
        expect(page.locator("#queue")).to_be_visible()
    [session] = [cookie["value"] for cookie in page.context.cookies() if cookie["name"] == "sessionid"]
    demo.run("shell", "-c", LEAVE_IDLE, stdin=session)
    expect(page.get_by_text("You have been signed out")).to_be_visible()
    expect(page.locator("#queue")).to_be_hidden()
    assert "signed out" in page.title()
    page.get_by_role("link", name="Sign in again").click()
    expect(page.get_by_text("left unused")).to_be_visible()
