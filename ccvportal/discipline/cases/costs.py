"""The costs of a procedure: what they are made of, who bears them, and their postings (643, 646)."""

from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import money_text
from ccvportal.common.refusals import Refusal
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.instructions.writing import Outflow, send_out
from ccvportal.discipline.cases.submissions import Submission
from ccvportal.discipline.models import Case
from ccvportal.ledger.accounts import CAPITAL, OUTSIDE
from ccvportal.ledger.posting import Move, post

ITEMS = {
    "costs_fees": gettext_noop("Fees of the panel and the committee (646.I)"),
    "costs_meetings": gettext_noop("Cost of their meetings (646.II)"),
    "costs_experts": gettext_noop("Experts and other assistance (646.III)"),
    "costs_other": gettext_noop("Other expenses of the CCV (646.IV)"),
}
LUMP_SUM = "lump_sum"
# The committee's reform changes only what it states. An agent that it acquits no longer bears the costs.
KEEPS_AMOUNTS, KEEPS_BEARER = {"reform_resolution", "acquit_on_review"}, {"reform_resolution"}


def _items(given: Submission) -> dict[str, int]:
    items = {name: given.cost_items[name] for name in ITEMS if given.cost_items.get(name)}
    if items and given.costs not in {None, total := sum(items.values())}:
        message = _("The items of the costs add up to %(total)s, and not to the total given (article 646).")
        raise Refusal("costs_differ", message % {"total": money_text(total)})
    return items or ({LUMP_SUM: given.costs} if given.costs else {})


@article("643", "646")
def award(case: Case, action: str, given: Submission) -> dict[str, Any]:
    """Set the costs as a resolution states them, and return them as its particulars."""
    if given.cost_items or given.costs is not None or action not in KEEPS_AMOUNTS:
        case.cost_items = _items(given)
        case.costs = sum(case.cost_items.values())
    if given.costs_on_agent is not None or action not in KEEPS_BEARER:
        case.costs_on_agent = bool(given.costs_on_agent)
    itemised = {name: amount for name, amount in case.cost_items.items() if name in ITEMS}
    return {**itemised, "costs": case.costs, "costs_on_agent": case.costs_on_agent}


@article("646")
def collect(stamp: Stamp, case: Case) -> int:
    """The agent makes good the CCV's own money. The reserve takes fines, and no costs (435)."""
    case.costs_paid = True
    posting = post(stamp, "procedure_costs", [Move(OUTSIDE, CAPITAL, case.costs)])
    expect(stamp, posting, Cause.COSTS, sender=case.agent)
    return case.costs


@article("646")
def disburse(stamp: Stamp, case: Case) -> int:
    """The CCV pays each item to whoever earned it, whichever party bears it in the end."""
    case.costs_disbursed = True
    items = [
        Outflow(Instructed.COSTS, CAPITAL, amount, cause=name) for name, amount in case.cost_items.items()
    ]
    send_out(stamp, "procedure_costs_paid", items)
    return case.costs
