import zipfile

from playwright.sync_api import expect

from tests import builders
from tests.interchange.samples import camt, entry, send, transfer
from tests.small_market import Market


def test_staff_explain_a_break_and_assign_an_advice(visit, axe):
    market = Market("ALFA", "BETA", margin=1000)
    send(market, "advices", camt(entry("IND-7", 70, transfer("QUIEN"))))
    send(market, "statement", b"date,asset,balance\n2025-03-03,MXN,2000")
    page = visit(builders.user("ana", "operations"), "/reconciliation/")
    expect(page.get_by_role("cell", name="-$70.00")).to_be_visible()
    axe(page)
    page.locator("tbody a").first.click()
    page.get_by_role("link", name="Explain it").click()
    page.get_by_label("Explanation").fill("It reached the bank after the cut-off.")
    page.get_by_role("button", name="Explain it").click()
    expect(page.get_by_role("link", name="Clear it")).to_be_visible()

    page.goto("/suspense/")
    page.get_by_role("link", name="Assign").click()
    page.get_by_label("Agent").select_option("BETA")
    page.get_by_label("Reason").fill("Its voucher has this reference.")
    page.locator("main form button").last.click()
    page.wait_for_url("**/approvals/*/")
    second = visit(builders.user("beto", "risk"), page.url)
    expect(second.locator("main")).to_contain_text("QUIEN")
    assert market.has("BETA") == 0


def test_an_agent_downloads_its_messages(visit, axe):
    market = Market("ALFA", "BETA")
    market.run("09:00")
    market.trade("ALFA", "BETA", 100, "10")
    page = visit(builders.user("caro", "viewer", agent=market["ALFA"]), "/messages/")
    axe(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download them all").click()
    assert zipfile.ZipFile(download.value.path()).namelist() == ["secl.001_2025-03-03_ALFA_001.xml"]
