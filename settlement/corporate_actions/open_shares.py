"""A split of what is open: the netted runs and the trades not yet netted, rounded together by account."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from operator import attrgetter

from django.db.models import F, Q, QuerySet

from ccvportal.common import bulk
from ccvportal.common.clock import Stamp
from ccvportal.ledger.accounts import Account, Kind
from ccvportal.ledger.posting import Move
from settlement.corporate_actions.effects import SideKey, signed
from settlement.corporate_actions.rules import OpenShares, restated_holds, restated_lots, restated_positions
from settlement.cycles.book import Book
from settlement.cycles.rules.nets import OpenRun
from settlement.models import CorporateAction, Detour, Entitlement, Restatement
from settlement.positions.for_margin import GONE
from settlement.trades.detours import divert_unnetted
from settlement.words import Side, Status

SIDES = (Side.SELL, Side.BUY)
REGISTERED, UNREGISTERED, LENT = "registered", "unregistered", "lent"
FIGURES = ("amount", "shares", "shares_after", "held", "held_after")


def made_before(action: CorporateAction) -> Q:
    """The trades that were made in the shares that this split replaces."""
    return Q(security=action.security_id, trade_date__lt=action.effective_on)


def waiting_in_old_shares(action: CorporateAction) -> QuerySet[Detour]:
    """The detours of the trades made before a split that netting is still to take in."""
    rows = Detour.objects.filter(
        passed=False, trade__security=action.security_id, trade__trade_date__lt=action.effective_on
    )
    rows = rows.exclude(status__in=GONE).select_related("trade")
    return rows.annotate(due=F("trade__batch__due")).order_by("pk")


def unnetted(action: CorporateAction, which: Q | None = None) -> QuerySet[Detour]:
    """The same, once each has a detour. A trade never changes, so its detour holds its new shares."""
    divert_unnetted(made_before(action) & (which or Q()))
    return waiting_in_old_shares(action)


@dataclass
class _Piece:
    """A run or one side of a trade, with its shares and holds once they are rounded."""

    source: OpenRun | Detour
    account: int
    side: Side
    open: OpenShares
    held: int
    after: int = 0
    held_after: int = 0

    @property
    def before(self) -> int:
        return abs(self.open.shares)


class OpenSharesSplit:
    """One rounding of open shares. With ``late``, of trades that arrived after the split was applied."""

    def __init__(self, stamp: Stamp, action: CorporateAction, *, late: bool = False) -> None:
        self.stamp, self.action, self.late = stamp, action, late
        self.book = Book(stamp, action.security_id)
        self.moves: list[Move] = []
        # Each lender's shares after the split, by its account and the batch.
        self.lent: Counter[tuple[int, int]] = Counter()
        self._rows: dict[SideKey, Restatement] = {}

    def _key(self, account: int) -> tuple[str, int]:
        return self.book.roster.trader(account).code, account

    def _due(self, due: date) -> date:
        """All that is due is netted as one, however late."""
        return max(due, self.stamp.day)

    def _of_run(self, run: OpenRun) -> _Piece:
        terms = self._key(run.account), LENT if run.loan else REGISTERED, self._due(run.due), "netted"
        shares = OpenShares(*terms, signed(run.side, run.open), run.held == run.open, run.early)
        return _Piece(run, run.account, Side(run.side), shares, run.held)

    def _of_trade(self, detour: Detour) -> Iterator[_Piece]:
        """Once a trade is registered the CCV is party to each side, so the two may round apart.

        Until then it may yet be rejected whole, so its sides keep one quantity, as a cross's do.
        """
        registered, held, early = detour.status == Status.REGISTERED, detour.held, bool(detour.early)
        is_cross = detour.seller_id == detour.buyer_id and detour.restated_purchase is None
        pool: tuple[int, ...] = (detour.trade.batch_id,)
        if self.late or is_cross or not registered:
            pool += (detour.seller_id, detour.buyer_id, registered, held == detour.shares, early)
        due = self._due(detour.due)  # type: ignore[attr-defined]
        for side in SIDES:
            account, shares, sold = detour.account_id(side), detour.shares_of(side), side == Side.SELL
            terms = self._key(account), REGISTERED if registered else UNREGISTERED, due, pool
            flags = sold and held == shares, sold and early
            yield _Piece(detour, account, side, OpenShares(*terms, signed(side, shares), *flags), held * sold)

    def _round(self, pieces: list[_Piece], carried: Mapping[int, Fraction]) -> None:
        ratio, owed = self.action.ratio, {self._key(account): part for account, part in carried.items()}
        holds: dict[int, dict[int, tuple[int, int, int]]] = defaultdict(dict)
        for place, after in enumerate(restated_positions([piece.open for piece in pieces], ratio, owed)):
            piece = pieces[place]
            piece.after = after
            if piece.held:
                holds[piece.account][place] = piece.held, piece.before, after
        for sales in holds.values():
            for place, held in restated_holds(sales, ratio).items():
                pieces[place].held_after = held

    def _note(self, piece: _Piece, trade: int, **figures: int) -> None:
        loan = piece.open.standing == LENT
        key = trade, piece.side, piece.account if loan else None
        if key not in self._rows:
            self._rows[key] = Restatement(
                trade_id=trade,
                side=piece.side,
                account_id=piece.account,
                loan=loan,
                **dict.fromkeys(FIGURES, 0),
            )
        for name, more in figures.items():
            setattr(self._rows[key], name, getattr(self._rows[key], name) + more)

    def _replace_run(self, piece: _Piece, run: OpenRun) -> None:
        """A run that is left with no shares becomes a cash balance."""
        book, lots = self.book, self.book.open_lots(run)
        for trade, shares, amount in lots[["trade", "quantity", "amount"]].tolist():
            self._note(piece, trade, shares=shares, amount=amount)
        self._note(piece, int(lots["trade"][0]), held=piece.held, held_after=piece.held_after)
        if piece.after:
            lots = restated_lots(lots, piece.after)
            book.add_like(run, lots, held=piece.held_after)
            for trade, shares in lots[["trade", "quantity"]].tolist():
                self._note(piece, trade, shares_after=shares)
        else:
            book.add_cash(run.account, -signed(run.side, run.open_amount))
        if run.loan:
            self.lent[run.account, run.batch] += piece.after
            if not piece.after:
                lender = book.roster.settler(run.account).code
                ends = Account(lender, Kind.LOAN_COLLATERAL), Account(lender, Kind.SETTLEMENT)
                self.moves.append(Move(*ends, run.open_amount))
        book.retire(run)

    def restate(
        self,
        runs: Sequence[OpenRun],
        detours: Sequence[Detour],
        carried: Mapping[int, Fraction] | None = None,
    ) -> None:
        pieces = [*map(self._of_run, runs), *(piece for each in detours for piece in self._of_trade(each))]
        self._round(pieces, carried or {})
        for piece in pieces:
            if isinstance(source := piece.source, OpenRun):
                self._replace_run(piece, source)
            else:
                shares = {"shares": piece.before, "shares_after": piece.after, "amount": source.trade.amount}
                self._note(piece, source.pk, **shares, held=piece.held, held_after=piece.held_after)
        self.book.save()
        for detour in detours:
            sale, purchase = (self._rows[detour.pk, side, None] for side in SIDES)
            detour.restate(sale.shares_after, purchase.shares_after)
            detour.held = sale.held_after
        bulk.save_fields(detours, ["held", "restated", "restated_purchase"])

    def record(self, earlier: Mapping[SideKey, Restatement] | None = None) -> None:
        """Keep what was done to each side and each account. ``earlier`` has the sides rounded once before."""
        sums: dict[tuple[int, Side], Entitlement] = {}
        changed = []
        for key, row in self._rows.items():
            old = earlier.get(key) if earlier else None
            if old and old.shares_after == row.shares_after:
                continue
            changed.append(row)
            for each, sign in ((row, 1), (old, -1)) if old else ((row, 1),):
                if (place := (each.account_id, Side(each.side))) not in sums:
                    agent = self.book.roster.trader(place[0])
                    sums[place] = Entitlement(agent=agent, account_id=place[0], place=place[1], shares=0)
                total = sums[place]
                total.action, total.shares = self.action, total.shares + sign * each.shares
                total.shares_after = (total.shares_after or 0) + sign * each.shares_after
        when, figures = (self.action.pk, bulk.instant(self.stamp.at), self.late), attrgetter(*FIGURES)
        rows = [
            (*when, row.trade_id, str(row.side), row.account_id, row.loan, *figures(row)) for row in changed
        ]
        bulk.insert_rows(
            Restatement, ("action", "at", "late", "trade", "side", "account", "loan", *FIGURES), rows
        )
        Entitlement.objects.bulk_create(sums.values())
