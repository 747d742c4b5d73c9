"""An institution applies, is admitted, and makes its first trade."""

import pytest

from ccvportal.agents import limits
from ccvportal.registry.models import Application
from tests import builders
from tests.registry.applicants import hand_in_all
from tests.small_market import Market

pytestmark = pytest.mark.browser
DEED = {"name": "escritura.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.7 example"}


def follow(page, link):
    page.get_by_role("main").get_by_role("link", name=link, exact=True).first.click()


def send(page, **fields):
    for name, value in fields.items():
        page.locator(f"main [name={name}]").fill(value)
    with page.expect_navigation():
        page.locator("form.form-card button.primary").click()


def test_an_applicant_gets_to_its_first_trade(visit, axe):
    market = Market("ALFA", mode="demo", clearing_fund_minimum=1_000_000)
    builders.credit("ALFA", "clearing_fund", 1_000_000)
    staff = visit(builders.user("operaciones", "operations"), "/applications/")
    follow(staff, "Record an application")
    particulars = {"address": "Calle Ficticia 1", "phone": "55 0000 0000", "email": "nueva@example.com"}
    send(staff, name="Casa Nueva", code="NUEVA", rfc="CBN011303AB1", **particulars)
    assert "a date as YYMMDD" in staff.inner_text("main")
    send(staff, rfc="CBN010203AB1")

    follow(staff, "Attach")
    staff.set_input_files("[name=file]", DEED)
    send(staff)
    hand_in_all(Application.objects.get(), but=["206.I"])
    staff.reload()
    staff.locator("thead input[type=checkbox]").check()
    staff.get_by_role("button", name="Accept the documents").click()
    send(staff)
    assert "The board decides" in staff.inner_text("main")

    board = visit(builders.user("consejo", "board"), "/applications/S-00001/")
    follow(board, "Approve the application")
    send(board, minute="Acta 12")

    staff.reload()
    axe(staff)
    follow(staff, "Add a representative")
    send(staff, name="Persona Ejemplo", post="Directora general")
    follow(staff, "Give notice of accounts")
    send(staff, identifier="01", folio="099", cash_account="010990001", securities_account="010990002")
    follow(staff, "Record the systems tests")
    send(staff)
    follow(staff, "Amend the register's entry")
    send(staff, share="A-31")
    follow(staff, "Fix and announce the start")
    send(staff)
    assert "$0.00 of $1,000,000.00" in staff.inner_text("main")

    # Users, limits and deposits have pages and tests of their own.
    nueva = market["NUEVA"]
    trader = builders.user("nueva", "operator", agent=nueva)
    limits.set_limit(market.stamp, nueva, None, 5_000_000_00, builders.at("2025-03-04 07:00"))
    builders.credit("NUEVA", "clearing_fund", 1_000_000)
    builders.credit("NUEVA", "contributions", 1_000_000)
    send(staff)
    assert "NUEVA starts on 2025-03-04" in staff.inner_text("body")

    market.run("2025-03-04 09:00")
    trade = market.trade("ALFA", "NUEVA", 1234, "10")
    market.run("2025-03-04 09:30")
    assert market.report("trades", "folio", "status") == [f"{trade.folio},registered"]
    assert "$12,340.00" in visit(trader, "/fees/this-month/").inner_text("main")
    public = visit(None, "/public/register/")
    assert "Active" in public.get_by_role("row", name="Casa Nueva").inner_text()
