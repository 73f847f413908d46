from playwright.sync_api import expect

from tests.real.fixtures import PHONE, serious_violations


def fill(page, answers):
    for label, value in answers.items():
        page.get_by_label(label).fill(value)


def answer(page, question, choice):
    page.get_by_role("group", name=question).get_by_label(choice, exact=True).check()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def as_their_carer(demo, sign_in):
    patient = demo.enrol()
    carer = demo.api("carer", "GET", "/api/v1/users/me/")
    demo.api("clinician", "POST", "/api/v1/care-links/", {"user": carer["id"], "patient": patient["id"]})
    page = sign_in("carer", PHONE)
    page.clock.install()
    page.goto(f"/patients/{patient['id']}/")
    return page


def test_a_clinician_classifies_covid_through_to_discharge_and_prints_it(demo, sign_in):
    patient = demo.enrol(sex="female")
    demo.post_pressure(patient["id"], 118, 76)
    page = sign_in("clinician", color_scheme="dark")
    page.clock.install()
    page.goto(f"/patients/{patient['id']}/")
    page.get_by_role("link", name="COVID-19 severity").click()
    expect(page.get_by_label("Systolic")).to_have_value("118")
    fill(page, {"Lowest SpO₂": "97", "Breathing rate": "16", "Heart rate": "78", "Oxygen flow": "0"})
    press(page, "Next")
    expect(page.get_by_role("row", name="Total")).to_contain_text("0")
    press(page, "Next")

    for symptom in ("confused", "blood", "Breathlessness", "care home"):
        answer(page, symptom, "No")
    fill(page, {"Height": "170", "Body mass index": "24"})
    assert serious_violations(page) == []
    page.keyboard.press("Enter")

    fill(page, {"before the test": "98"})
    press(page, "Start the minute")
    page.clock.fast_forward(60_000)
    expect(page.get_by_role("status")).to_have_text("Stop. Read the oximeter now.")
    fill(page, {"after the test": "97"})
    press(page, "Next")
    answer(page, "Clinically well", "Yes")
    press(page, "Save")

    expect(page.locator("#outcome")).to_have_text("Mild, low risk")
    expect(page.locator("#discharge")).to_contain_text("Meets the criteria")
    page.emulate_media(media="print")
    expect(page.get_by_role("navigation")).to_be_hidden()
    expect(page.locator("#discharge")).to_have_css("color", "rgb(0, 0, 0)")


def test_a_carer_scores_news2_on_a_phone(demo, sign_in):
    page = as_their_carer(demo, sign_in)
    page.get_by_role("link", name="NEWS2").click()
    answer(page, "Consciousness", "Alert")
    answer(page, "On oxygen", "No")
    press(page, "Next")
    fill(page, {"Breathing rate": "22", "SpO₂": "93", "Systolic": "118", "Pulse": "950"})
    press(page, "Save")
    expect(page.get_by_label("Pulse")).to_be_focused()
    fill(page, {"Pulse": "95"})
    press(page, "Save")

    expect(page.locator("#outcome")).to_contain_text("At least 5, medium risk")
    expect(page.locator("#missing")).to_contain_text("Temperature")
    assert serious_violations(page) == []
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_a_carer_is_guided_through_two_pressures(demo, sign_in):
    page = as_their_carer(demo, sign_in)
    page.get_by_role("link", name="Guided blood pressure", exact=True).click()
    expect(page.get_by_role("timer")).to_have_text("5:00")
    page.get_by_role("link", name="Take the first reading").click()
    fill(page, {"Top number": "88", "Bottom number": "58", "Pulse": "80"})
    press(page, "Save")

    expect(page.get_by_role("alert")).to_contain_text("The pressure is low.")
    expect(page.get_by_role("timer")).to_contain_text("1:")
    page.clock.fast_forward(120_000)
    expect(page.get_by_role("status")).to_have_text("Take the second reading now.")
    fill(page, {"Top number": "104", "Bottom number": "66"})
    press(page, "Save")

    expect(page.locator("#outcome")).to_contain_text("96/62, Normal")
    page.locator(".back").click()
    expect(page.locator("#scores")).to_contain_text("96/62, Normal")
