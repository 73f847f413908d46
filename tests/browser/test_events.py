"""Open desks hear of changes, share one stream, and poll without it."""

from playwright.sync_api import expect

# Stops every poll, so that only a pushed event can refresh anything.
NO_POLLS = """
addEventListener("htmx:confirm", (event) => event.detail.triggeringEvent || event.preventDefault());
addEventListener("vitara:heard", ({ detail }) => (window.isLive = !!detail.topics), { capture: true });
"""


def test_tabs_share_one_stream_which_outlives_the_tab_that_opened_it(demo, sign_in):
    one, two = demo.enrol()["id"], demo.enrol()["id"]
    first, streams = sign_in("clinician"), []
    first.context.add_init_script(NO_POLLS)
    first.reload()
    first.wait_for_function("() => window.isLive")
    first.context.on("request", lambda request: "/events/" in request.url and streams.append(request))
    second = first.context.new_page()
    second.goto("/triage/")

    demo.post_pressure(one, 250, 150)
    for page in (first, second):
        expect(page.locator(f"#row-{one}.row-critical")).to_be_visible()
        expect(page.locator("#stat-pill")).to_contain_text("STAT")
    assert streams == []

    first.close()
    demo.post_pressure(two, 250, 150)
    expect(second.locator(f"#row-{two}.row-critical")).to_be_visible()
    assert len(streams) == 1


def test_a_desk_polls_while_its_stream_is_lost(demo, sign_in):
    patient, page = demo.enrol()["id"], sign_in("clinician", service_workers="block")
    page.route("**/events/", lambda route: route.abort())
    page.reload()
    demo.post_pressure(patient, 250, 150)
    expect(page.locator(f"#row-{patient}.row-critical")).to_be_visible(timeout=20_000)  # Before a slow poll.
    expect(page.get_by_text("Out of date.")).to_be_hidden()


def test_a_desk_whose_refreshes_are_put_off_keeps_its_rows_tries_again_and_shows_a_crisis(demo, sign_in):
    patient, page = demo.enrol()["id"], sign_in("clinician", service_workers="block")

    def as_in_a_rush(route):
        route.fulfill(status=429) if "x-can-wait" in route.request.headers else route.continue_()

    page.route("**/triage/", as_in_a_rush)
    page.locator("#queue").evaluate("queue => (queue.dataset.slowPoll = 0)")
    for _try in range(2):
        page.wait_for_event("response", lambda response: response.status == 429)
    expect(page.locator("#queue li").first).to_be_visible()
    expect(page.locator("#notices .alert")).to_have_count(0)

    demo.post_pressure(patient, 250, 150)
    expect(page.locator(f"#row-{patient}.row-critical")).to_be_visible()
