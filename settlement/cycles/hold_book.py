"""The holds of some sales, loaded once and written back in bulk."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ccvportal.agents.models import PositionAccount
from ccvportal.common import audit, bulk
from ccvportal.common.clock import Stamp
from settlement.cycles.rules.lots import unpack
from settlement.models import Batch, Detour, Run, Trade, TradeEvent
from settlement.positions.for_margin import determined_to
from settlement.trades.detours import record_events
from settlement.trades.exchanges import key_of
from settlement.words import Side, Status

TERMS = ("id", "exchange", "label", "folio", "batch", "security", "seller", "buyer", "quantity")
STATE = ("trade", "status", "seller", "buyer", "passed", "held", "restated")
# What a detour that describes the plain path has in its other columns that cannot be null.
PLAIN = {
    **dict.fromkeys(("seller_short", "buyer_short", "seller_answered", "buyer_answered", "passed"), False),
    "early": "",
}


@dataclass(slots=True)
class Sale:
    """A sale as it stands. Its hold is on its detour until it is netted, and then on ``runs``, by id."""

    id: int
    key: str
    security: int
    seller: int
    buyer: int
    shares: int
    status: str
    netted: bool
    held: int = 0
    has_detour: bool = False
    runs: dict[int, int] = field(default_factory=dict)


class HoldBook:
    """Nothing is written before ``save``, for which the caller holds the lock."""

    def __init__(self, trades: Sequence[int]) -> None:
        terms = {row[0]: row for row in bulk.look_up(Trade, TERMS, "id", trades)}
        wanted = Batch.objects.filter(pk__in={row[TERMS.index("batch")] for row in terms.values()})
        batches = {pk: (day, last) for pk, day, last in wanted.values_list("pk", "trade_date", "netted_to")}
        determined = determined_to()
        self.sales: dict[int, Sale] = {}
        for pk, exchange, label, folio, batch, security, seller, buyer, shares in map(
            terms.__getitem__, trades
        ):
            day, netted_to = batches[batch]
            key = key_of(exchange, day, label or folio)
            status = Status.REGISTERED if pk <= determined else Status.ASSIGNED
            self.sales[pk] = Sale(pk, key, security, seller, buyer, shares, status, pk <= netted_to)
        for pk, status, seller, buyer, passed, held, restated in bulk.look_up(Detour, STATE, "trade", trades):
            sale = self.sales[pk]
            sale.status, sale.seller, sale.buyer, sale.netted = status, seller, buyer, bool(passed)
            sale.held, sale.has_detour = 0 if passed else held, True
            sale.shares = sale.shares if restated is None else restated
        self._load_runs(list(batches))
        # Each sale that changed, with the shares that it gained or lost.
        self.changes: list[tuple[Sale, int]] = []

    def _load_runs(self, batches: list[int]) -> None:
        """Netting gives a held sale a run of its own."""
        if netted := [sale for sale in self.sales.values() if sale.netted]:
            runs = Run.objects.open().filter(
                batch__in=batches,
                account__in={sale.seller for sale in netted},
                security__in=bulk.among({sale.security for sale in netted}),
                side=Side.SELL,
                held__gt=0,
            )
            for run, account, held, lots in runs.order_by("id").values_list("id", "account", "held", "lots"):
                sale = self.sales.get(int(unpack(lots)["trade"][0]))
                if sale and sale.netted and sale.seller == account:
                    sale.runs[run] = held
                    sale.held += held

    def ever_held(self) -> set[int]:
        events = bulk.look_up(TradeEvent, ["trade"], "trade", self.sales, kind=TradeEvent.Kind.HELD.value)
        return {trade for (trade,) in events}

    def change(self, sale: Sale, shares: int) -> int:
        """Hold so many more shares or, if negative, release them. Returns how many, without the sign."""
        if shares:
            sale.held += shares
            self.changes.append((sale, shares))
            left = sale.held
            for run, held in sale.runs.items():
                sale.runs[run] = min(held, left)
                left -= sale.runs[run]
        return abs(shares)

    def save(self, stamp: Stamp) -> None:
        changed = {sale.id: sale for sale, _shares in self.changes}.values()
        waiting = [sale for sale in changed if not sale.netted]
        bulk.insert_rows(
            Detour,
            ("trade", "status", "seller", "buyer", "held", *PLAIN),
            [
                (sale.id, str(sale.status), sale.seller, sale.buyer, sale.held, *PLAIN.values())
                for sale in waiting
                if not sale.has_detour
            ],
        )
        bulk.update_rows(Detour, ["held"], [(sale.held, sale.id) for sale in waiting if sale.has_detour])
        bulk.update_rows(Run, ["held"], [(held, run) for sale in changed for run, held in sale.runs.items()])
        self._record(stamp)

    def _record(self, stamp: Stamp) -> None:
        """A line in each sale's history, and one in the audit trail."""
        held, released = TradeEvent.Kind.HELD, TradeEvent.Kind.RELEASED
        lines = [(sale, held if shares > 0 else released, abs(shares)) for sale, shares in self.changes]
        record_events(stamp, [(sale.id, kind, Side.SELL, shares) for sale, kind, shares in lines])
        accounts = PositionAccount.objects.filter(pk__in={sale.seller for sale, _shares in self.changes})
        agents = dict(accounts.values_list("pk", "agent__code"))
        audit.record_all(
            stamp,
            [(f"sale.{kind}", sale.key, agents[sale.seller], {"quantity": n}) for sale, kind, n in lines],
        )
