"""What to do next about a break, by its likely cause."""

from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from ccvportal.custody.models import Instruction
from ccvportal.interchange.depository.reconciliation.rules.causes import Cause
from ccvportal.interchange.models import Break
from ccvportal.web.routes import Link, Words

ASK = _(
    "Ask the depository for a corrected statement, or for the movement behind it. Then explain the break."
)
NEXT_ACTIONS: dict[str, Words] = {
    Cause.UNKNOWN_ACCOUNT: _(
        "If the account is the CCV's, register it: the statement is then compared again."
    ),
    Cause.UNKNOWN_SECURITY: _("Add the security, or its ISIN, and compare again."),
    Cause.UNCONFIRMED: _(
        "It ends when the confirmation comes. If none does, record it on the instruction. Do not pay again."
    ),
    Cause.EXPECTED: _("It ends when the advice comes. If none does, match what was expected by hand."),
    Cause.PAID_ANYWAY: _(
        "Ask the depository for its confirmation, and decide it on the instruction. Do not pay again."
    ),
    Cause.WRONG_ACCOUNT: _(
        "Check the account numbers on file, and have the depository move it to the right account."
    ),
    Cause.REVERSED: _("Ask the depository for the reversal's advice, which takes the credit back."),
    Cause.DOUBLED: _("Have the depository undo the second movement, or advise it if it is real."),
    Cause.BOOKED_TWICE: _("Check whether an advice was credited twice, and return the second."),
    Cause.NOT_SHOWN: _(
        "Ask the depository whether it moved. If it was booked by mistake, correct the books."
    ),
    Cause.TRANSPOSED: ASK,
    Cause.DECIMAL: ASK,
    Cause.SPLIT: _("Check the split's terms and date against the corporate action on file."),
    Cause.FEE: _("Have the charge refunded, or charge it to the CCV's capital."),
    Cause.NO_ADVICE: _("It ends when the advice comes. If none does, ask the depository for it."),
    Cause.NOT_INSTRUCTED: _("Ask the depository at once who ordered it."),
}
PAGES = {
    Cause.UNKNOWN_ACCOUNT: "own-accounts",
    Cause.UNKNOWN_SECURITY: "securities",
    Cause.WRONG_ACCOUNT: "locations",
    Cause.REVERSED: "receipts",
    Cause.BOOKED_TWICE: "receipts",
    Cause.SPLIT: "corporate-actions",
    Cause.NO_ADVICE: "suspense",
}
MOST_LINKS = 5


def next_action(row: Break) -> str:
    return "" if row.state == Break.State.CLEARED else str(NEXT_ACTIONS.get(row.cause, ASK))


def ways_on(row: Break) -> Iterator[Link]:
    """The pages on which the next action is taken."""
    named = Instruction.objects.filter(reference__in=row.related).order_by("id")
    for reference in named.values_list("reference", flat=True)[:MOST_LINKS]:
        yield Link("instruction", {"reference": reference}, reference)
    if row.cause in PAGES:
        yield Link(PAGES[Cause(row.cause)])
    if row.statement_id:
        yield Link("depository-statement", {"folio": row.statement_id})
        if row.statement and row.statement.last_entry is not None:
            yield Link(
                "account-entries", {"account": row.account, "asset": row.asset, "until": row.last_seen}
            )
