"""Every command's preview, on real rows and in Spanish, against figures worked out by arithmetic."""

import pytest

from ccvportal.web.approvals import commands
from tests.approvals.previews.collateral import cash_and_collateral
from tests.approvals.previews.defaults import a_default
from tests.approvals.previews.depository import inflows, instructions
from tests.approvals.previews.fails import a_cash_settlement, fails
from tests.approvals.previews.members import agents_and_their_files
from tests.approvals.previews.reference_data import reference_data
from tests.approvals.previews.sanctions import sanctions
from tests.approvals.previews.stage import Approver
from tests.approvals.previews.trades import trades_and_the_day

pytestmark = pytest.mark.django_db

STORIES = {
    inflows: ("inflows.",),
    agents_and_their_files: ("accounts.", "agents.", "registry.", "billing.", "public_disclosure."),
    cash_and_collateral: ("collateral.", "cycles.", "interchange."),
    instructions: ("instructions.",),
    trades_and_the_day: ("trades.", "registration.", "timetable."),
    reference_data: ("groups.", "market.", "marks.", "rulebook.", "setup.", "imports.", "corporate_actions."),
    a_default: ("defaults.",),
    a_cash_settlement: ("fails.correct_cash_settlement", "fails.suspend_for_refusal"),
    fails: ("fails.",),
    sanctions: ("",),
}


@pytest.mark.parametrize("story", STORIES, ids=lambda story: story.__name__)
def test_the_approver_is_shown_what_will_change(story, monkeypatch):
    """A command belongs to the first story that has the start of its name, and fails it until it is shown."""
    approver = Approver()
    story(approver.sees, monkeypatch)
    assert not approver.faults, "\n".join(map(str, approver.faults))
    homes = {name: next(each for each in STORIES if name.startswith(STORIES[each])) for name in commands()}
    assert {name for name, home in homes.items() if home is story} == approver.seen
