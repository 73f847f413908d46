from playwright.sync_api import expect


def test_an_administrator_copies_edits_and_tries_a_patients_set(demo, sign_in):
    patient = demo.enrol()
    page = sign_in("admin")
    page.goto("/admin/classification/glucoserange/")
    page.locator("#scope .select2").click()
    page.keyboard.type(patient["last_name"])
    page.get_by_role("option", name=patient["last_name"]).click()
    page.get_by_role("button", name="Copy the global set to this patient").click()

    page.get_by_role("link", name="Hypo", exact=True).click()
    page.get_by_label("Below (mmol/L)").fill("3.5")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("This set has gaps")).to_be_visible()

    page.get_by_label("Try a value").fill("3,7")
    page.get_by_role("button", name="Try").click()
    expect(page.locator("#verdict")).to_contain_text("Hypo, severity 4. It falls in a gap")

    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Back to global").click()
    expect(page.get_by_text("uses the global set")).to_be_visible()
