"""Giving up on an expectation whose advice will not come."""

from dataclasses import dataclass

from django.utils.translation import gettext as _

from ccvportal.common import facts
from ccvportal.common.clock import Stamp
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import Word, gettext_noop
from ccvportal.custody.expectations.expecting import WRITTEN_OFF, fulfil
from ccvportal.custody.models import Expectation, Fulfilment
from ccvportal.ledger.accounts import CAPITAL, OUTSIDE, Account, Kind
from ccvportal.ledger.posting import Move, post

FUNDS = (Kind.CONTRIBUTIONS, Kind.CLEARING_FUND)
Cause = Expectation.Cause


@dataclass(frozen=True)
class CollateralTakenBack(Fact):
    """A fund has lost a credit that was not real, so the last determination counted too much."""


class Bearer(Word):
    """Where the books give up what never came."""

    CAPITAL = "capital", gettext_noop("It will not come, and the CCV's capital bears it")
    ACCOUNT = "account", gettext_noop("It will not come: take it out of the account that counted it")
    NOBODY = "nobody", gettext_noop("The statement shows that it came: move nothing")


def bearers(row: Expectation) -> list[Bearer]:
    """Only a credit typed for one account can be taken out of it. The others were paid for, or shared out."""
    allowed = {
        Bearer.CAPITAL: row.asset == CASH,
        Bearer.ACCOUNT: row.cause in (Cause.BY_HAND, Cause.OWN_CASH) and row.amount > 0,
        Bearer.NOBODY: True,
    }
    return [bearer for bearer, may in allowed.items() if may]


def write_off_moves(row: Expectation, bearer: Bearer) -> list[Move]:
    if bearer not in bearers(row):
        raise Refusal("bad_bearer", _("This expectation cannot be written off in that way."))
    if bearer == Bearer.NOBODY:
        return []
    account = CAPITAL
    if bearer == Bearer.ACCOUNT:
        credit = row.posting.transfers.filter(source_kind=Kind.OUTSIDE, target_kind=row.account).get()
        account = Account(credit.target_owner, row.account)
    return [Move(account, OUTSIDE, row.outstanding, row.asset)]


def require_open(row: Expectation) -> None:
    row.refresh_from_db()
    if row.state != Expectation.State.OPEN:
        raise Refusal("not_awaited", _("%(reference)s is no longer awaited.") % {"reference": row})


@locked
def write_off(stamp: Stamp, row: Expectation, bearer: Bearer, reason: str) -> None:
    """Stop awaiting what is left of it. An advice that comes after all is treated as any other."""
    require_open(row)
    moves = write_off_moves(row, Bearer(bearer))
    post(stamp, WRITTEN_OFF, moves, reference=row.reference)
    fulfil(stamp, row, row.outstanding, Fulfilment.Way.WRITTEN_OFF, note=reason)
    if any(move.source.kind in FUNDS for move in moves):
        facts.record(CollateralTakenBack(stamp))
