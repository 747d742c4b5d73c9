"""A split restates shares and leaves amounts alone."""

from collections import Counter, defaultdict
from fractions import Fraction

from django.db.models import Q
from django.utils.translation import gettext as _

from ccvportal.agents.roster import Roster
from ccvportal.common import bulk
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.money import share_out
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.models import Balance
from ccvportal.ledger.posting import Move, post
from ccvportal.market.models import Split
from guarantees.collateral.withdrawals import fail_withdrawal
from guarantees.models import Withdrawal
from settlement.corporate_actions.rules import restated, restated_hold, restated_lots
from settlement.cycles import early_deliveries
from settlement.cycles.book import Book
from settlement.cycles.rules.nets import OpenRun
from settlement.models import BrokerClaim, CloseOut, CorporateAction, Detour, Entitlement, LoanOffer
from settlement.positions.for_margin import GONE
from settlement.trades.detours import divert_unnetted
from settlement.words import Side

HELD_KINDS = (Kind.SETTLEMENT, Kind.CONTRIBUTIONS, Kind.CLEARING_FUND, Kind.EARLY_DELIVERY)


class _Restatement:
    """One split being applied. ``before`` and ``after`` count each agent's shares, for its entitlements."""

    def __init__(self, stamp: Stamp, action: CorporateAction) -> None:
        self.stamp, self.action, self.security = stamp, action, action.security
        self.ratio = Fraction(action.new or 1, action.old or 1)
        self.roster = Roster(stamp.day)
        self.before: Counter[tuple[int, int | None, Side | Kind]] = Counter()
        self.after: Counter[tuple[int, int | None, Side | Kind]] = Counter()
        self.moves: list[Move] = []

    def _note(self, agent: int, account: int | None, place: Side | Kind, before: int, after: int) -> None:
        self.before[agent, account, place] += before
        self.after[agent, account, place] += after

    def _run(self, book: Book, run: OpenRun, shares: int) -> None:
        self._note(self.roster.trader(run.account).pk, run.account, Side(run.side), run.open, shares)
        if shares:
            lots = restated_lots(book.open_lots(run), shares)
            book.add_like(run, lots, held=restated_hold(run.held, run.open, shares))
        else:
            book.add_cash(run.account, run.open_amount if run.side == Side.SELL else -run.open_amount)
            if run.loan:
                lender = self.roster.settler(run.account).code
                ends = Account(lender, Kind.LOAN_COLLATERAL), Account(lender, Kind.SETTLEMENT)
                self.moves.append(Move(*ends, run.open_amount))
        book.retire(run)

    def runs(self) -> None:
        """Restate netted shares: on each side by account, and then within each account.

        A run that is left with no shares becomes a cash balance.
        """
        book = Book(self.stamp)
        for side in (Side.SELL, Side.BUY):
            accounts: dict[tuple[str, int], list[OpenRun]] = defaultdict(list)
            for run in book.runs:
                if (run.security, run.side) == (self.security.pk, side):
                    accounts[self.roster.trader(run.account).code, run.account].append(run)
            totals = restated(
                {key: sum(run.open for run in runs) for key, runs in accounts.items()}, self.ratio
            )
            for key, runs in accounts.items():
                parts = share_out(totals[key], {run.id: run.open for run in runs})
                for run in runs:
                    self._run(book, run, parts[run.id])
        book.save()

    def trades(self) -> None:
        """Restate the trades not yet netted. A trade never changes, so its detour holds the new quantity."""
        divert_unnetted(Q(security=self.security, trade_date__lt=self.action.effective_on))
        older = Q(trade__security=self.security, trade__trade_date__lt=self.action.effective_on)
        rows = Detour.objects.filter(older, passed=False).exclude(status__in=GONE).select_related("trade")
        detours = {detour.pk: detour for detour in rows}
        for trade, shares in restated({pk: each.shares for pk, each in detours.items()}, self.ratio).items():
            detour = detours[trade]
            for side in (Side.SELL, Side.BUY):
                account = detour.account_id(side)
                self._note(self.roster.trader(account).pk, account, side, detour.shares, shares)
            detour.held, detour.restated = restated_hold(detour.held, detour.shares, shares), shares
            # Rounding may leave an early delivery a share short, so ``balances`` links it afresh.
            if detour.early == Detour.Early.LINKED:
                detour.early = Detour.Early.REQUESTED
        bulk.save_fields(list(detours.values()), ["held", "restated", "early"])

    def withdrawals(self) -> None:
        under_way = Withdrawal.objects.filter(asset=self.security.key, state__in=Withdrawal.UNDER_WAY)
        for row in under_way.select_related("agent").order_by("folio"):
            if shares := int(row.amount * self.ratio):
                outgoing = Account(row.agent.code, Kind.OUTGOING)
                self.moves.append(Move(OUTSIDE, outgoing, shares - row.amount, row.asset))
                self._note(row.agent_id, None, Kind.OUTGOING, row.amount, shares)
                row.amount = shares
                row.save()
            else:
                fail_withdrawal(self.stamp, row, _("A reverse split left less than one share."))

    def balances(self) -> None:
        rows = Balance.objects.filter(asset=self.security.key, kind__in=HELD_KINDS, amount__gt=0)
        held = {Account(row.owner, Kind(row.kind)): row.amount for row in rows}
        for account, shares in restated(held, self.ratio).items():
            self.moves.append(Move(OUTSIDE, account, shares - held[account], self.security.key))
            self._note(self.roster.by_code[account.owner].pk, None, Kind(account.kind), held[account], shares)
        post(self.stamp, "split", self.moves, key=self.action.key, reference=self.security.key)
        early_deliveries.link_requests(self.stamp)

    def offers_and_close_outs(self) -> None:
        """Restate offers to lend, and what the broker has traded or is owed for a defaulter."""
        for offer in LoanOffer.objects.filter(security=self.security, withdrawn_at=None):
            offer.quantity = offer.taken + int(offer.left * self.ratio)
            offer.save(update_fields=["quantity"])
        for execution in CloseOut.objects.filter(security=self.security, state=CloseOut.State.RECORDED):
            execution.quantity = int(execution.quantity * self.ratio)
            execution.save(update_fields=["quantity"])
        for claim in BrokerClaim.objects.filter(asset=self.security.key):
            claim.amount = int(claim.amount * self.ratio)
            claim.save() if claim.amount else claim.delete()


def adjust_prices(action: CorporateAction) -> None:
    """Record the split for marks, histories and quotes, which adjust earlier prices as they read them."""
    terms = {"new": action.new, "old": action.old, "effective_on": action.effective_on}
    Split.objects.create(security=action.security, **terms)


@article("376")
def apply_split(stamp: Stamp, action: CorporateAction) -> None:
    """Restate the security's shares wherever they are open or held. The caller holds the lock."""
    work = _Restatement(stamp, action)
    work.runs()
    work.trades()
    work.withdrawals()
    work.balances()
    work.offers_and_close_outs()
    adjust_prices(action)
    Entitlement.objects.bulk_create(
        Entitlement(
            action=action,
            agent_id=key[0],
            account_id=key[1],
            place=key[2],
            shares=shares,
            shares_after=work.after[key],
        )
        for key, shares in work.before.items()
    )
