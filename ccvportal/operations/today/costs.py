"""What failing would cost, by the rules of penalties and cash settlements, at the latest rate and prices."""

from collections.abc import Collection
from datetime import date
from fractions import Fraction
from functools import cache

from django.db.models import Min
from django.utils.functional import cached_property

from ccvportal.common import bulk
from ccvportal.common.articles import article
from ccvportal.market.models import Rate
from ccvportal.market.rates import recent_rate
from ccvportal.operations.today.hours import Hours
from ccvportal.rulebook.parameters import parameters_on
from settlement.cycles.book import COLUMNS
from settlement.cycles.rules.nets import OpenRun
from settlement.fails.cash_settlement.quotes import quotes_at
from settlement.fails.cash_settlement.rules.methods import Quote, market_risk
from settlement.fails.penalties.rules import Average, Part, highest_averages, penalty_amount
from settlement.models import Batch, Run
from settlement.positions.forecast import BareBook
from settlement.positions.obligations import Obligation
from settlement.words import Blame


class Costs:
    """The terms of failing for some position accounts. Each is loaded once, whatever the number of nets."""

    def __init__(self, hours: Hours, accounts: list[int]) -> None:
        self.hours, self.accounts = hours, accounts
        self.parameters, self._book = parameters_on(hours.day), BareBook(hours.day, [])
        self.day_after = cache(lambda day: hours.calendar.add(day, 1))
        self.factor = cache(lambda role: Fraction(self.parameters.text(f"penalty_factor_{role}")))
        self._rate = cache(lambda day: recent_rate(Rate.Name.TIIE28, day))
        self._quotes: dict[int, Quote | None] = {}

    @cached_property
    def declared(self) -> list[OpenRun]:
        """Every late or affected run in the securities in which these accounts have one."""
        runs = Run.objects.open().exclude(role="")
        if not (own := set(runs.filter(account__in=self.accounts).values_list("security", flat=True))):
            return []
        rows = runs.filter(security__in=bulk.among(own), loan=False)
        return [OpenRun(*row) for row in rows.values_list(*COLUMNS, "batch__due", "batch__trade_date")]

    @cached_property
    def prices(self) -> dict[int, Average]:
        return highest_averages(self.declared)

    @cached_property
    def _trade_dates(self) -> dict[date, date]:
        """By due date, the trade date that chooses the length of the extraordinary period."""
        since = min((run.due for run in self.declared), default=self.hours.today)
        return dict(Batch.objects.filter(due__gte=since).values_list("due").annotate(Min("trade_date")))

    @cached_property
    @article("803.I")
    def late_fee(self) -> int:
        return self.parameters.integer("fee_late_obligation")

    def last_day(self, sale: Obligation) -> date:
        assert sale.security
        return self._book.last_day_of(sale.security, sale.due, self._trade_dates.get(sale.due, sale.due))

    def last_day_for_cash(self, since: date) -> date:
        return self._book.last_day_for_cash(since, since)

    def penalty(self, parts: list[Part], price: Fraction, factor: Fraction) -> int | None:
        """One day's penalty. The latest TIIE28 stands for one to come. With none there is no figure."""
        for part in parts:
            if not (rate := self._rate(min(part.rate_for, self.hours.today))):
                return None
            part.rate = rate.value
        return penalty_amount(factor, price, parts)

    @article("367")
    def daily_penalty(self, sale: Obligation, shares: int) -> int | None:
        """A day of being late with these shares of a sale.

        The price is the highest among all who are late or affected, so it is at least the sale's own.
        """
        price = Fraction(sale.cash, -sale.shares)
        if highest := self.prices.get(sale.security or 0):
            price = max(price, highest.price)
        part = Part(sale.due, self.day_after(sale.due), in_cash=False, shares=shares)
        return self.penalty([part], price, self.factor(Blame.LATE))

    def daily_penalty_on_cash(self, amount: int) -> int | None:
        day = self.hours.day
        part = Part(day, self.day_after(day), in_cash=True, amount=amount)
        return self.penalty([part], Fraction(0), self.factor(Blame.LATE))

    def load_quotes(self, securities: Collection[int]) -> None:
        if new := set(securities) - self._quotes.keys():
            self._quotes |= dict.fromkeys(new) | quotes_at(self.hours.now, new)

    @article("376.01")
    def cash_settlement(self, security: int, shares: int, amount: int) -> int:
        """The least that settling these shares in cash costs at today's prices, after ``load_quotes``."""
        quote = self._quotes[security]
        return market_risk(quote, shares, amount) if quote else 0
