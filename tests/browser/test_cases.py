"""A late filing to a fine and its refund, and a type C case to publication."""

import pytest
from playwright.sync_api import expect

from ccvportal.common import clock
from ccvportal.discipline.models import Case
from ccvportal.ledger.accounts import RESERVE
from ccvportal.ledger.balances import balance
from tests import builders
from tests.builders import at
from tests.cases.court import Court, openings

pytestmark = pytest.mark.browser
PDF = {"name": "evidence.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.4 evidence"}


class Desks:
    """One window for each person, opened when they first act."""

    def __init__(self, visit, court):
        self.visit, self.court, self.pages = visit, court, {}
        self.last = None

    def open(self, who, path):
        if who in self.pages:
            self.pages[who].goto(path)
        else:
            self.pages[who] = self.visit(self.court.users[who], path)
        return self.pages[who]

    def step(self, who, action, fill=None, tick=(), attach=False):
        address = f"/discipline/cases/{self.court.number}/"
        page = self.pages[who] if self.last == who else self.open(who, address)
        self.last = who
        page.get_by_role("link", name=action).click()
        for label, value in (fill or {}).items():
            page.get_by_label(label).fill(value)
        for label in tick:
            page.get_by_label(label, exact=True).check()
        if attach:
            page.get_by_label("Document").set_input_files(PDF)
        page.get_by_role("button", name=action).click()
        expect(page.get_by_text(f"Recorded in the file: {action}")).to_be_visible()
        return page


@pytest.fixture
def desks(visit, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    return Desks(visit, Court("demo", "2025-01-30 07:00"))


def next_morning(day):
    openings(day)
    clock.simulate(at(f"{day} 10:00"))


@pytest.mark.soak
def test_a_late_filing_is_fined_and_the_fine_refunded(desks, axe):
    next_morning("2025-02-04")
    page = desks.open("alfa", "/surveillance/filings/")
    page.get_by_role("row", name="2025-01-31 Information for setting the limit").get_by_text(
        "Deliver the filing"
    ).click()
    page.get_by_label("Document").set_input_files(PDF)
    page.get_by_role("button", name="Deliver the filing").click()
    expect(page.get_by_text("Delivered after its last day.")).to_be_visible()

    desks.court.number = Case.objects.get(agent__code="ALFA", infraction="603.V").number
    expect(
        desks.open("director", "/discipline/").get_by_role("link", name=desks.court.number)
    ).to_be_visible()
    desks.step("director", "Report to the committee", {"Fine in days": "100"})
    desks.step("committee", "Confirm the fine")
    desks.step("director", "Impose the fine")
    page = desks.step("alfa", "Acknowledge receipt")
    expect(page.get_by_text("Pay the $27,880.00 still owed")).to_be_visible()
    expect(page.get_by_role("link", name="Ask for reconsideration")).to_have_count(0)
    with page.expect_download() as download:
        page.get_by_role("link", name="Letter (PDF)").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    desks.step("director", "Record a payment")
    assert balance(RESERVE) == 27_880_00

    builders.credit("CCV", "reserve", "100.00")
    desks.step(
        "alfa",
        "Ask for reconsideration",
        {"Grounds and reasons": "One day late.", "Signer's position": "Counsel"},
    )
    desks.step("committee", "Revoke the fine", {"Grounds and reasons": "It did no harm."})
    desks.step("alfa", "Acknowledge receipt")
    next_morning("2025-02-10")
    page = desks.step("director", "Refund with interest", {"Yearly yield of the reserve fund": "9"})
    expect(page.get_by_text("Interest: $41.82")).to_be_visible()  # 27,880 × 9% × 6 / 360
    assert balance(RESERVE) == 100_00 - 41_82
    axe(page)


def test_a_type_c_case_runs_to_publication(desks, visit, axe):
    clock.simulate(at("2025-01-30 10:00"))
    page = desks.open("director", "/discipline/propose/")
    page.get_by_label("Agent", exact=True).select_option("ALFA")
    page.get_by_label("Infraction").select_option("604.01.I")
    page.get_by_label("Day of the breach").fill("2025-01-29")
    page.get_by_label("The facts").fill("It lent its access keys.")
    page.get_by_role("button", name="Propose a breach").click()
    expect(page.get_by_role("heading", name="Case 2025-")).to_be_visible()
    desks.court.number = Case.objects.get().number

    desks.step("director", "Report to the committee", {"Fine in days": "6000"})
    desks.step("committee", "Open the procedure")
    desks.step("director", "File the charges", {"The agent's address": "Reforma 1"})
    desks.step("officer", "Notify the charges")
    desks.step("alfa", "Acknowledge receipt")
    desks.step("alfa", "File the defence", {"Grounds and reasons": "The keys were stolen."}, attach=True)
    desks.step("committee", "Appoint the panel", tick=["second", "third"])
    desks.step("chair", "Close the study")
    desks.step("alfa", "Acknowledge receipt")
    next_morning("2025-02-04")
    ruling = {
        "Grounds and reasons": "No theft was reported.",
        "Fine in days": "5500",
        "Fees of the panel and the committee": "20,000",
    }
    desks.step("chair", "Resolve with a measure", ruling, tick=["The agent bears the costs"])
    desks.step("officer", "Notify the resolution")
    desks.step("alfa", "Acknowledge receipt")
    next_morning("2025-02-12")
    desks.step("director", "Submit to the board")
    desks.step("board", "Ratify the measure", {"Grounds and reasons": "Agreed in session."})
    desks.step("director", "Execute the measure")
    desks.step("officer", "Record delivery of the notice", {"Received by": "The front desk"})

    anybody = visit(None, "/public/resolutions/")
    expect(anybody.get_by_text("No resolution has been published.")).to_be_visible()
    desks.step("officer", "Publish the resolution")
    anybody.reload()
    anybody.get_by_role("link", name=desks.court.number).click()
    expect(anybody.get_by_text("$1,533,400.00")).to_be_visible()  # 5,500 days at 278.80
    expect(anybody.get_by_text("The keys were stolen.")).to_be_visible()
    axe(anybody)
