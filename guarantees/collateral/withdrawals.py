"""Withdrawals of excess: checked, reserved, instructed and confirmed.

Article 412 has three conditions. ``Standing.is_sound`` keeps a withdrawal within the excess (I), and
``Standing.withdrawable_cash`` and ``withdrawable_shares`` within what the fund holds (II). The lock on the
books makes it wait for a determination that is under way (III).
"""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, asset_text, money_text
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.posting import Move, post
from ccvportal.ledger.references import require_unused
from guarantees.calls.call_book import CallBook
from guarantees.collateral.holdings import Holdings
from guarantees.collateral.movement_checks import check_movement
from guarantees.margin.determinations import latest_determination
from guarantees.margin.rules.exposure import Positions
from guarantees.margin.rules.sufficiency import Standing
from guarantees.margin.standing import Assessment
from guarantees.margin.valuation import Valuation
from guarantees.models import Call, Fund, Withdrawal

State = Withdrawal.State


@article("412.III")
def assessment_for(stamp: Stamp, positions: Positions) -> Assessment:
    """The figures that judge a withdrawal. If it waited for a determination, they are at that one's marks."""
    latest = latest_determination()
    return Assessment(Valuation(max(stamp.at, latest.at) if latest else stamp.at), positions)


def most_withdrawable(
    assessment: Assessment, standing: Standing, agent: Agent, fund: Fund, asset: str
) -> int:
    """The most of one asset that could leave a fund now, in centavos or shares."""
    clearing_fund = fund == Fund.CLEARING_FUND
    if agent.pk in assessment.defaulters or assessment.holdings.owed(Fund(fund).account(agent.code)):
        return 0
    if asset == CASH:
        return standing.withdrawable_cash(clearing_fund=clearing_fund)
    held = assessment.holdings.of(Fund(fund).account(agent.code)).get(asset, 0)
    return standing.withdrawable_shares(
        held, assessment.holdings.pledge(asset).value, clearing_fund=clearing_fund
    )


@article("412", "434")
def check_withdrawal(assessment: Assessment, agent: Agent, fund: Fund, asset: str, amount: int) -> None:
    """Refuse a withdrawal that is above the excess of this moment, or above what the fund holds."""
    check_movement(agent, fund, asset, amount)
    if agent.pk in assessment.defaulters:
        raise Refusal(
            "definitively_suspended", _("A definitively suspended agent cannot withdraw collateral.")
        )
    if owed := assessment.holdings.owed(Fund(fund).account(agent.code)):
        message = _(
            "This share of the clearing fund is blocked until it repays the %(owed)s that the CCV's "
            "capital advanced for it. Deposit that in cash."
        )
        raise Refusal("share_blocked", message % {"owed": money_text(owed)})
    standing = assessment.standings()[agent.pk]
    if fund == Fund.CLEARING_FUND and standing.shortfall:
        message = _(
            "Nothing can leave the clearing fund while contributions are %(short)s short (article 434)."
        )
        raise Refusal("contributions_short", message % {"short": money_text(standing.shortfall)})
    if amount > (most := most_withdrawable(assessment, standing, agent, fund, asset)):
        if standing.unpaid_charges:
            message = _(
                "The most that can be withdrawn now is %(most)s, with %(charges)s of charges to collect."
            )
        else:
            message = _("The most that can be withdrawn now is %(most)s.")
        figures = {"most": asset_text(asset, most), "charges": money_text(standing.unpaid_charges)}
        raise Refusal("above_excess", message % figures)


def _outgoing(row: Withdrawal) -> Account:
    return Account(row.agent.code, Kind.OUTGOING)


def _tell(stamp: Stamp, row: Withdrawal, message: str) -> None:
    audit.record(stamp, f"withdrawal.{row.state}", row, agent=row.agent.code, note=row.note)
    values = {"folio": row, "holding": row.holding, "note": row.note}
    kind, subject = f"withdrawal.{row.state}", f"withdrawal/{row}"
    notify(
        stamp,
        Topic.COLLATERAL,
        kind,
        row.agent.code,
        message,
        subject=subject,
        link=links.WITHDRAWALS,
        **values,
    )


@locked
def reserve_withdrawal(
    stamp: Stamp, agent: Agent, fund: Fund, asset: str, amount: int, positions: Positions, reference: str = ""
) -> Withdrawal:
    """Take a withdrawal out of its fund, so that no other counts on it. Fetch positions under the lock."""
    check_withdrawal(assessment_for(stamp, positions), agent, fund, asset, amount)
    return _reserve(stamp, agent, fund, asset, amount, reference)


def _reserve(stamp: Stamp, agent: Agent, fund: Fund, asset: str, amount: int, reference: str) -> Withdrawal:
    row = agent.withdrawals.create(
        fund=fund,
        asset=asset,
        amount=amount,
        reference=reference,
        state=State.RESERVED,
        author=stamp.actor,
        entered_at=stamp.at,
    )
    post(
        stamp,
        "withdrawal",
        [Move(row.account, _outgoing(row), amount, asset)],
        reference=reference or str(row),
    )
    _tell(stamp, row, gettext_noop("Withdrawal %(folio)s is accepted: %(holding)s is reserved for payment."))
    return row


def _advance(
    row: Withdrawal,
    state: Withdrawal.State,
    *,
    only_from: tuple[Withdrawal.State, ...] = Withdrawal.UNDER_WAY,
) -> None:
    row.refresh_from_db()
    if row.state not in only_from:
        message = _("Withdrawal %(folio)s is already %(state)s.")
        raise Refusal("withdrawal_closed", message % {"folio": row, "state": row.get_state_display().lower()})
    row.state = state


@locked
def instruct_withdrawal(stamp: Stamp, row: Withdrawal) -> None:
    """Record that the order to pay has gone to the depository."""
    _advance(row, State.INSTRUCTED, only_from=(State.RESERVED,))
    row.save()
    audit.record(stamp, "withdrawal.instructed", row, agent=row.agent.code)


@article("413")
@locked
def confirm_withdrawal(stamp: Stamp, row: Withdrawal, reference: str = "") -> None:
    """Record that the depository has paid a withdrawal."""
    _pay(stamp, row, reference, another_way=False)
    _tell(stamp, row, gettext_noop("Withdrawal %(folio)s was paid: %(holding)s."))


@article("414")
@locked
def record_paid_another_way(stamp: Stamp, row: Withdrawal, reason: str) -> None:
    """Record a withdrawal that was paid by other means because the CCV's systems failed."""
    require_reason(reason)
    _pay(stamp, row, reason, another_way=True)
    _tell(stamp, row, gettext_noop("Withdrawal %(folio)s, of %(holding)s, was paid another way: %(note)s"))


def _pay(stamp: Stamp, row: Withdrawal, note: str, *, another_way: bool) -> None:
    _advance(row, State.PAID)
    if not another_way:
        require_unused(note, "withdrawal_paid")
    row.closed_at, row.note, row.paid_another_way = stamp.at, note, another_way
    row.save()
    post(stamp, "withdrawal_paid", [Move(_outgoing(row), OUTSIDE, row.amount, row.asset)], reference=note)


@locked
def fail_withdrawal(stamp: Stamp, row: Withdrawal, reason: str) -> None:
    """Put a withdrawal whose payment did not go through back into its fund."""
    require_reason(reason)
    _advance(row, State.FAILED)
    row.closed_at, row.note = stamp.at, reason
    row.save()
    holdings = Holdings(Valuation(stamp.at), row.agent.code)
    post(
        stamp,
        "withdrawal_returned",
        [Move(_outgoing(row), row.account, row.amount, row.asset)],
        reference=reason,
    )
    _tell(
        stamp, row, gettext_noop("Withdrawal %(folio)s failed, and %(holding)s is back in the fund: %(note)s")
    )
    gain, book = holdings.gain(row.account, row.asset, row.amount), CallBook(stamp)
    if row.fund == Fund.CLEARING_FUND:
        book.pay(row.agent_id, Call.Concept.CLEARING_FUND, gain)
    else:
        book.credit_contributions(row.agent_id, row.amount if row.asset == CASH else 0, gain)
    book.save()


@locked
def return_funds(stamp: Stamp, agent: Agent) -> None:
    """Reserve all that a departing agent has in both funds. The caller has seen that nothing is open."""
    held = Holdings(Valuation(stamp.at), agent.code)
    for fund in Fund:
        for asset, amount in held.of(fund.account(agent.code)).items():
            _reserve(stamp, agent, fund, asset, amount, "")
