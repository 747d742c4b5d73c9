"""A split of the shares that the CCV holds, and of every record that names shares or a price of theirs."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from math import floor
from typing import Any

from django.apps import apps
from django.db.models import Model, Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.roster import Roster
from ccvportal.common.clock import Stamp
from ccvportal.common.money import rounded, share_out
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.words import CCV, by_count
from ccvportal.custody.expectations.expecting import Cause, expect
from ccvportal.custody.instructions import remedies, replies
from ccvportal.custody.instructions.queries import open_instructions, undelivered
from ccvportal.custody.instructions.words import OWN_KINDS
from ccvportal.custody.instructions.words import Kind as Instructed
from ccvportal.custody.models import Instruction
from ccvportal.ledger.accounts import OUTSIDE, SUSPENSE, Account, Kind
from ccvportal.ledger.models import Balance
from ccvportal.ledger.posting import Move, post
from guarantees.collateral.deposits import cancel_deposit
from guarantees.collateral.withdrawals import fail_withdrawal
from guarantees.models import Deposit, Withdrawal
from settlement.corporate_actions.open_shares import waiting_in_old_shares
from settlement.corporate_actions.rules import restated
from settlement.cycles import early_deliveries
from settlement.fails.loans.offers import standing_offers
from settlement.fails.loans.servicing import outstanding_loans
from settlement.models import (
    BrokerClaim,
    CloseOut,
    CorporateAction,
    Detour,
    Entitlement,
    Loan,
    LoanOffer,
    RestatedRecord,
)

HELD_KINDS = (Kind.SETTLEMENT, Kind.CONTRIBUTIONS, Kind.CLEARING_FUND, Kind.EARLY_DELIVERY)
# Advices belong to a package above this one, so their model is found by its name.
ADVICE = "interchange.receipt"
INSTRUCTION = "custody.instruction"


def link_again(stamp: Stamp, action: CorporateAction) -> list[Detour]:
    """Link early deliveries afresh, now that their shares have changed. Returns those that fell short."""
    sales = waiting_in_old_shares(action)
    were_linked = list(sales.filter(early=Detour.Early.LINKED).values_list("pk", flat=True))
    Detour.objects.filter(pk__in=were_linked).update(early=Detour.Early.REQUESTED)
    early_deliveries.link_requests(stamp)
    return list(sales.filter(pk__in=were_linked, early=Detour.Early.REQUESTED))


class HeldSharesSplit:
    """One split of all that is not a position. Its ledger moves are posted together, by ``post_with``."""

    def __init__(self, stamp: Stamp, action: CorporateAction) -> None:
        self.stamp, self.action, self.security = stamp, action, action.security
        self.key, self.ratio, self.roster = action.security.key, action.ratio, Roster(stamp.day)
        self.before: Counter[Account] = Counter()
        self.after: Counter[Account] = Counter()
        self.records: list[RestatedRecord] = []

    def _change(self, row: Model, *while_same: str, **values: Any) -> None:
        """Change a record, and keep what it was. The change can be undone while ``while_same`` stay."""
        before = {name: getattr(row, name) for name in values}
        after = {name: getattr(row, name) for name in while_same} | values
        type(row)._default_manager.filter(pk=row.pk).update(**values)
        label = row._meta.label_lower
        self.records.append(
            RestatedRecord(action=self.action, model=label, row=row.pk, before=before, after=after)
        )

    def _note(self, account: Account, before: int, after: int) -> None:
        self.before[account] += before
        self.after[account] += after

    def withdrawals(self) -> None:
        """Restate withdrawals and all else that is in transit, which the depository still holds for us."""
        together: dict[Account, dict[int, Instruction]] = defaultdict(dict)
        for row in open_instructions().filter(asset=self.key).exclude(kind__in=OWN_KINDS):
            together[row.transit_account][row.pk] = row
        for account, rows in together.items():
            before = {pk: row.in_transit for pk, row in rows.items()}
            for pk, shares in restated(before, self.ratio).items():
                self._in_transit(account, rows[pk], shares)
        for row in undelivered().filter(asset=self.key):
            self._note(
                row.undelivered_account, row.undelivered, shares := floor(row.undelivered * self.ratio)
            )
            self._change(row, undelivered=shares)

    def _in_transit(self, account: Account, row: Instruction, shares: int) -> None:
        withdrawal = Withdrawal.objects.get(pk=row.cause) if row.kind == Instructed.WITHDRAWAL else None
        reason = _("A reverse split left less than one share.")
        if not shares and withdrawal:
            fail_withdrawal(self.stamp, withdrawal, reason)
        elif not shares:
            replies.reject(self.stamp, row, reason, by_hand=True)
        else:
            self._note(account, row.in_transit, shares)
            amount, same = row.amount, {"confirmed": row.confirmed, "returned": row.returned}
            remedies.restate(self.stamp, row, shares)
            kept = {"before": {"amount": amount}, "after": same | {"amount": row.amount}}
            self.records.append(RestatedRecord(action=self.action, model=INSTRUCTION, row=row.pk, **kept))
            if withdrawal:
                self._change(withdrawal, "state", amount=row.amount)

    def deposits(self) -> None:
        """Restate what is announced to come, and what is to leave in its place."""
        announced = Deposit.objects.filter(state=Deposit.State.ANNOUNCED)
        for row in announced.filter(Q(asset=self.key) | Q(replaced_asset=self.key)).order_by("folio"):
            halves = {"amount": row.asset, "replaced_amount": row.replaced_asset}
            shares = {
                name: floor(getattr(row, name) * self.ratio) for name in halves if halves[name] == self.key
            }
            if all(shares.values()):
                self._change(row, "state", **shares)
                continue
            cancel_deposit(self.stamp, row)
            Deposit.objects.filter(pk=row.pk).update(note=_("A reverse split left less than one share."))
            message = gettext_noop(
                "Deposit %(folio)s is cancelled: a reverse split left less than one share."
            )
            notify(self.stamp, Topic.COLLATERAL, "deposit.cancelled", row.agent.code, message, folio=row)

    def suspense(self) -> None:
        waiting = apps.get_model(ADVICE).objects.filter(asset=self.key, state="suspense").in_bulk()
        for pk, shares in restated({pk: row.to_credit for pk, row in waiting.items()}, self.ratio).items():
            self._note(SUSPENSE, waiting[pk].to_credit, shares)
            emptied = {"state": "returned", "reason": _("A reverse split left less than one share.")}
            self._change(waiting[pk], "state", restated=shares, **({} if shares else emptied))

    def balances(self) -> None:
        """Where the issuer pays for fractions, each holder is rounded down and is paid for its own."""
        rows = Balance.objects.filter(asset=self.key, kind__in=HELD_KINDS, amount__gt=0)
        held = {Account(row.owner, Kind(row.kind)): row.amount for row in rows.order_by("owner", "kind")}
        for account, shares in restated(held, self.ratio).items():
            self._note(
                account,
                held[account],
                floor(held[account] * self.ratio) if self.action.fraction_price else shares,
            )

    def loans(self, lent: Mapping[tuple[int, int], int]) -> None:
        """Restate the loans that are out, and the offers. ``lent`` is what each lender now awaits."""
        together: dict[tuple[int, int], dict[int, Loan]] = defaultdict(dict)
        for loan in outstanding_loans().filter(offer__security=self.security).order_by("folio"):
            together[loan.account_id, loan.batch_id][loan.pk] = loan
        out: Counter[int] = Counter()
        for key, loans in together.items():
            before = {pk: loan.quantity for pk, loan in loans.items()}
            all_out = all(loan.outstanding == loan.collateral for loan in loans.values()) and any(
                before.values()
            )
            after = share_out(lent.get(key, 0), before) if all_out else restated(before, self.ratio)
            for pk, shares in after.items():
                out[loans[pk].offer_id] += shares
                self._change(loans[pk], quantity=shares)
        live = Q(pk__in=standing_offers(self.stamp.at).values("pk")) | Q(pk__in=list(out))
        for offer in LoanOffer.objects.filter(live, security=self.security).order_by("folio"):
            taken = max(floor(offer.taken * self.ratio), out[offer.pk])
            self._change(offer, quantity=taken + floor(offer.left * self.ratio), taken=taken)

    def close_outs(self) -> None:
        """Restate what the broker has traded, or is owed, for a defaulter."""
        together: dict[tuple[object, ...], dict[int, CloseOut]] = defaultdict(dict)
        for row in CloseOut.objects.filter(security=self.security, state=CloseOut.State.RECORDED):
            together[row.default_id, row.pledged_in, row.quantity > 0][row.pk] = row
        for rows in together.values():
            for pk, shares in restated(
                {pk: abs(row.quantity) for pk, row in rows.items()}, self.ratio
            ).items():
                self._change(rows[pk], "state", quantity=shares if rows[pk].quantity > 0 else -shares)
        for claim in BrokerClaim.objects.filter(asset=self.key):
            self._change(claim, amount=(shares := floor(claim.amount * self.ratio)) or claim.amount)
            if not shares:
                claim.delete()

    def redemption_price(self) -> None:
        if price := self.security.redemption_price:
            self._change(self.security, redemption_price=rounded(price / self.ratio))

    def post_with(self, others: list[Move]) -> None:
        moves = [
            Move(OUTSIDE, each, self.after[each] - shares, self.key) for each, shares in self.before.items()
        ]
        posting = post(self.stamp, "split", moves + others, key=self.action.key, reference=self.key)
        expect(self.stamp, posting, Cause.SPLIT)
        RestatedRecord.objects.bulk_create(self.records)
        Entitlement.objects.bulk_create(
            Entitlement(
                action=self.action,
                agent=self.roster.by_code[account.owner],
                place=account.kind,
                shares=shares,
                shares_after=self.after[account],
            )
            for account, shares in self.before.items()
            if account.owner != CCV
        )

    def early_deliveries(self) -> None:
        """Tell each seller whose early delivery no longer covers its sale.

        If that is due today it is too late to make it up, so the shares go to the settlement account.
        """
        short, moves = link_again(self.stamp, self.action), []
        free = early_deliveries.unlinked_shares()
        for sale in short:
            seller = self.roster.trader(sale.seller_id).code
            there = min(free[seller, self.key], sale.shares)
            free[seller, self.key] -= there
            message = by_count(
                sale.shares,
                gettext_noop(
                    "After the split, your early delivery no longer covers sale %(key)s, now of 1 share. "
                    "Deliver the %(lacking)s that it lacks."
                ),
                gettext_noop(
                    "After the split, your early delivery no longer covers sale %(key)s, "
                    "now of %(shares)s shares. Deliver the %(lacking)s that it lacks."
                ),
            )
            values: dict[str, Any] = {
                "key": sale.trade.key,
                "shares": f"{sale.shares:,}",
                "lacking": f"{sale.shares - there:,}",
            }
            notify(self.stamp, Topic.SETTLEMENT, "early_delivery.short", seller, message, **values)
            if sale.trade.batch.due <= self.stamp.day:
                settlement = Account(self.roster.settler(sale.seller_id).code, Kind.SETTLEMENT)
                moves.append(Move(Account(seller, Kind.EARLY_DELIVERY), settlement, there, self.key))
                Detour.objects.filter(pk=sale.pk).update(early=Detour.Early.MOVED)
        post(self.stamp, "early_delivery", moves)
