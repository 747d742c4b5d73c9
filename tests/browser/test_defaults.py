import pytest
from playwright.sync_api import expect

from ccvportal.web.models import Approval
from tests import builders
from tests.defaults.stage import Stage

pytestmark = pytest.mark.browser


def test_staff_close_out_a_defaulter_and_a_second_person_applies_the_waterfall(visit, axe):
    stage = Stage()
    stage.unpaid_purchase()
    stage.suspend()
    page = visit(builders.user("ana", "risk"), "/defaults/")
    page.get_by_role("link", name="DEUD").click()
    page.get_by_role("link", name="Record an execution").click()
    expect(page.get_by_label("Shares")).to_have_value("100")
    page.get_by_label("Total").fill("7,000.00")
    page.get_by_role("button", name="Record an execution").click()
    # 10,000 - 7,000, less its own 1,100 and the others' 650.
    expect(page.get_by_role("row", name="The CCV's capital")).to_contain_text("1,250.00")
    page.wait_for_selector(".chart[data-drawn]")
    axe(page)
    page.get_by_role("link", name="Apply the waterfall").click()
    page.get_by_role("button", name="Apply the waterfall").click()
    page.wait_for_url("**/approvals/**")
    assert stage.drawn() == []

    second = visit(builders.user("luis", "operations"), f"/approvals/{Approval.objects.get().number}/")
    second.wait_for_selector(".chart[data-drawn]")
    second.get_by_role("button", name="Approve").click()
    expect(second.get_by_text("The waterfall has met $3,000.00").first).to_be_visible()
    assert "CCV,capital,1250.00" in stage.drawn()
