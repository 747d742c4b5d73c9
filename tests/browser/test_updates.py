"""A page follows what happens, and keeps what its user has under way."""

import re

import pytest
from django.test import Client
from playwright.sync_api import expect

from ccvportal.common import audit, outbox
from ccvportal.common.lock import books_lock
from ccvportal.notices import inbox
from ccvportal.web.listings import EMBEDDED_ROWS
from tests import builders as make
from tests.clients import api
from tests.small_market import Market

BELL = ".topbar .count"
PATIENCE = {"timeout": 30_000}
CHANGE_THE_DATA = """async chart => {
    const copy = new DOMParser().parseFromString(await (await fetch(location)).text(), "text/html");
    const fresh = copy.querySelector(".chart"), spec = JSON.parse(fresh.dataset.chart);
    spec.data[0].name = "changed";
    fresh.dataset.chart = JSON.stringify(spec);
    const drawn = new Promise(resolve => chart.once("plotly_react", resolve));
    redraw(copy, {});
    await drawn;
    return chart.isConnected && chart.data[0].name;
}"""


@pytest.fixture
def market(transactional_db, settings):
    settings.UPDATE_SECONDS = 0.1
    made = Market("ALFA", mode="demo")
    made.ana = make.user("ana", "operator", agent=made.add("BETA", margin=20_000))
    made.run("09:00")
    inbox.mark_read_through(made.ana)
    return made


def notify(market, *texts):
    with books_lock():
        for text in texts:
            outbox.notify(market.stamp, outbox.Topic.CALLS, "sample", "BETA", text, link="/today/")


def updated(page, market, *texts):
    """Send notices, and wait for the bell to count them."""
    notify(market, *texts)
    expect(page.locator(BELL)).to_have_text(str(inbox.unread(market.ana).count()), **PATIENCE)


def not_due(answer):
    return answer.json()["wait"] is None


def test_a_call_and_the_clock_appear_by_themselves_around_a_half_typed_form(visit, market):
    today, form = visit(market.ana, "/today/"), visit(market.ana, "/guarantees/deposits/new/")
    cash = form.get_by_label("Cash, in pesos")
    cash.fill("1234.5")
    cash.evaluate("field => field.setSelectionRange(2, 3)")
    submission = form.locator("[name=submission]").input_value()
    market.trade("ALFA", "BETA", 1000, "100")
    market.run("09:30")
    expect(today.get_by_role("heading", name="$5,000.00 to deposit")).to_be_visible(**PATIENCE)
    expect(form.locator(".banner")).to_contain_text("09:30", **PATIENCE)
    expect(cash).to_be_focused()
    assert cash.evaluate("field => [field.value, field.selectionStart, field.selectionEnd]") == [
        "1234.5",
        2,
        3,
    ]
    assert form.locator("[name=submission]").input_value() == submission

    today.get_by_role("link", name="How was it worked out?").first.click()
    chart = today.locator(".chart[data-drawn]").first
    chart.wait_for()
    assert chart.evaluate(CHANGE_THE_DATA) == "changed"

    cash.fill("mucho")
    cash.press("Enter")
    expect(form.locator(".errorlist")).to_be_visible()
    updated(form, market, "Later")
    expect(form.locator(".errorlist")).to_be_visible()
    expect(cash).to_have_value("mucho")


def test_a_list_keeps_ticks_scroll_selection_and_the_row_that_is_pressed(visit, market, axe):
    notify(market, "First", "Second")
    page = visit(market.ana, "/notices/", width=390)
    first, table = page.get_by_role("row", name="First"), page.locator(".scroll")
    first.get_by_role("checkbox").check()
    page.locator(".menu summary").click()
    table.evaluate("box => box.scrollLeft = 20")
    table.get_by_role("link", name="Second").evaluate("link => getSelection().selectAllChildren(link)")
    updated(page, market, "Third")
    expect(page.locator("tbody tr").first).to_contain_text("Third")
    expect(page.locator("tbody tr:has(:checked)")).to_contain_text(["First"])
    expect(page.locator("[data-picked]")).to_have_text("1")
    expect(page.locator(".menu-panel")).to_be_visible()
    assert (table.evaluate("box => box.scrollLeft"), page.evaluate("String(getSelection())")) == (
        20,
        "Second",
    )
    expect(page.locator("#updates")).to_be_empty()
    page.keyboard.press("Escape")
    page.evaluate("getSelection().empty()")

    # A copy already on its way would wait for the release, and the next would not be asked for.
    with page.expect_response(lambda answer: "/updates?parts" in answer.url and not_due(answer)):
        page.get_by_role("row", name="Second").get_by_role("checkbox").hover()
    page.mouse.down()
    with page.expect_response(lambda answer: "/notices/" in answer.url and "Fourth" in answer.text()):
        notify(market, "Fourth")
    page.wait_for_timeout(200)
    expect(page.locator("tbody tr")).to_have_count(3)
    page.mouse.up()
    expect(page.locator("tbody tr")).to_have_count(4, **PATIENCE)
    expect(page.locator("tbody tr:has(:checked)")).to_contain_text(["Second", "First"])

    inbox.mark_read_through(market.ana)
    updated(page, market, "Fifth")
    expect(page.locator("tbody tr:has(:checked)")).to_have_count(2)
    expect(page.locator("#updates")).to_contain_text("It is kept as it was")
    axe(page)
    for text in ("First", "Second"):
        page.get_by_role("row", name=text).get_by_role("checkbox").click()
    expect(page.get_by_role("row", name="Fifth")).to_be_visible(**PATIENCE)
    expect(page.locator("#updates")).to_be_empty()


def test_a_chosen_file_outlasts_a_lost_connection_and_an_ended_session(visit, market, settings):
    page = visit(market.ana, "/allocations/new/")
    file, status = page.locator("[type=file]"), page.locator("#updates")
    file.set_input_files({"name": "mine.csv", "mimeType": "text/csv", "buffer": b"a,b\n"})
    page.route("**/updates?*", lambda route: route.fulfill(status=200, body="A proxy's page"))
    page.route("**/new/", lambda route: route.fulfill(status=204, headers={"X-Stopped": "unreachable"}))
    expect(status).to_contain_text("The portal does not answer", **PATIENCE)
    page.unroute_all()
    expect(status).to_be_empty(**PATIENCE)

    page.context.clear_cookies(name=settings.SESSION_COOKIE_NAME)
    page.context.clear_cookies(name=settings.CSRF_COOKIE_NAME)
    notify(market, "Unseen")
    expect(status).to_contain_text("Your session has ended", **PATIENCE)
    (again := Client()).force_login(market.ana)
    cookie = {"name": settings.SESSION_COOKIE_NAME, "value": again.session.session_key}
    page.context.add_cookies([{**cookie, "url": page.url.split("/allocations")[0]}])
    expect(status).to_be_empty(**PATIENCE)
    assert file.evaluate("field => field.files[0].name") == "mine.csv"
    with page.expect_response(lambda answer: answer.request.method == "POST") as sent:
        page.locator("main form button").first.click()
    assert sent.value.status in (400, 409)  # The file is read and refused. A stale token would be a 403.


def test_a_page_whose_turn_is_far_off_says_how_old_its_figures_are(visit, market, axe):
    page = visit(market.ana, "/notices/")
    updated(page, market, "First")
    status = page.locator("#updates")
    page.route("**/updates?*", lambda route: route.fulfill(json={"wait": 60}))
    expect(status).to_have_text(re.compile(r"These figures are as of \d\d:\d\d:\d\d\."), **PATIENCE)
    axe(page)
    page.unroute_all()
    updated(page, market, "Second")
    expect(status).to_be_empty(**PATIENCE)


def test_two_users_see_one_trade_and_keep_their_typing_focus_and_scroll(visit, market):
    for _trade in range(20):
        market.trade("ALFA", "BETA", 100, "10")
    seller = make.user("alberto", "operator", agent=market["ALFA"])
    pages = [visit(user, "/trades/", width=1280) for user in (market.ana, seller)]
    for page in pages:
        page.locator("#content [name=security]").fill("AC")
        page.evaluate("scrollTo(0, 120)")
    market.trade("ALFA", "BETA", 777, "10")
    for page in pages:
        expect(page.locator("tbody")).to_contain_text("777", **PATIENCE)
        expect(page.locator("#content [name=security]")).to_be_focused()
        expect(page.locator("#content [name=security]")).to_have_value("AC")
        assert page.evaluate("scrollY") == 120


def test_a_hidden_tab_asks_nothing_and_catches_up(visit, market):
    hide = """hidden => {
        Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    page, asked = visit(market.ana, "/notices/"), []
    updated(page, market, "First")
    page.evaluate(hide, True)
    page.on("request", lambda request: asked.append(request.url))
    notify(market, "Second")
    page.wait_for_timeout(500)
    assert len(asked) <= 2  # Those that were on their way.
    page.evaluate(hide, False)
    expect(page.get_by_role("row", name="Second")).to_be_visible(**PATIENCE)


def test_an_embedded_list_stays_on_the_page_that_was_turned_to(visit, market):
    with books_lock():
        for _entry in range(EMBEDDED_ROWS + 1):
            audit.record(market.stamp, "session.signed_in", "ana", agent="BETA")
    page = visit(market.ana, "/account/")
    page.get_by_role("link", name="Next", exact=True).click()
    previous = page.get_by_role("link", name="Previous")
    expect(previous).to_be_visible(**PATIENCE)
    expect(page.locator(".listing :focus")).to_have_count(1)
    updated(page, market, "First")
    previous.click()
    expect(page.locator(".listing tbody tr")).to_have_count(EMBEDDED_ROWS, **PATIENCE)
    assert page.url.endswith("/account/")


def test_the_message_to_wait_for_a_second_person_goes_with_the_decision(visit, market):
    second = api(make.user("raul", "risk"))
    page = visit(make.user("rita", "risk"), "/securities/1_ACME_A/haircut/")
    page.fill("[name=per_cent]", "12.5")
    page.fill("[name=effective_from]", "2025-04-01")
    page.locator("main form[method=post] button.primary").click()
    message, number = page.get_by_text("is waiting for a second person"), page.url.split("/")[-2]
    expect(message).to_be_visible()
    page.evaluate("""async () => {
        redraw(new DOMParser().parseFromString(await (await fetch(location)).text(), "text/html"), {});
    }""")
    expect(message).to_be_visible()
    assert second.post(f"/api/v1/approvals/{number}/decline/", {"reason": "No"}).status_code == 200
    expect(page.locator("#content")).to_contain_text("Declined", **PATIENCE)
    expect(message).to_have_count(0)
