"""What the CCV required and held at a close: items 4.1, 4.3, 5.1, 6.1, 6.2, 7.1, 7.2 and 16.1."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

from django.utils.translation import gettext as _

from ccvportal.common.money import CASH, cost, price_text, share_out, to_centavos
from ccvportal.common.words import by_count
from ccvportal.ledger.accounts import Kind
from ccvportal.market.models import Security
from ccvportal.market.securities import haircuts_on
from ccvportal.operations.closed_days.reading import ClosedDay
from ccvportal.operations.models import DayClose
from ccvportal.operations.public_disclosure.items import Figures
from ccvportal.operations.public_disclosure.risk_items import LIQUID
from ccvportal.operations.public_disclosure.rules import Form, cash_by_form, form_of
from ccvportal.rulebook.parameters import parameters_on
from guarantees.clearing_fund.waterfall import layer_order
from guarantees.collateral.holdings import Pledge
from guarantees.margin.required import last_of_each_day, required
from guarantees.margin.snapshots import marks_of
from guarantees.models import Determination, Layer, Requirement

Invested = Mapping[str, Fraction]


@dataclass
class Held:
    """Cash, and securities by form before and after their haircuts."""

    cash: int = 0
    before: Counter[Form] = field(default_factory=Counter)
    after: Counter[Form] = field(default_factory=Counter)

    def add(self, cash: int, counted: int, pledged: Mapping[str, tuple[int, Pledge]]) -> None:
        """One agent's balance. What its securities ``counted`` for is divided among their forms."""
        weights: Counter[Form] = Counter()
        for key, (quantity, pledge) in pledged.items():
            self.before[form_of(key)] += cost(quantity, pledge.mark or 0)
            weights[form_of(key)] += pledge.value(quantity)
        self.cash += cash
        self.after.update(share_out(counted, weights) if weights.total() else {Form.OTHER: counted})

    def columns(self, invested: Invested, at_bank: int = 0) -> tuple[list[int], list[int]]:
        """Each form and then the total, before haircuts and after."""
        cash = cash_by_form(self.cash, invested)
        cash[Form.UNSECURED_AT_BANKS] += at_bank
        before, after = ([cash[form] + held[form] for form in Form] for held in (self.before, self.after))
        return [*before, sum(before)], [*after, sum(after)]


def _by_form(item: str, columns: Mapping[str, list[int]]) -> Figures:
    return {
        f"{item}.{place + 1}": {name: column[place] for name, column in columns.items()}
        for place in range(len(Form) + 1)
    }


def _eligible(day: date) -> str:
    keys, haircuts = defaultdict(list), haircuts_on(day)
    for pk, key in Security.objects.values_list("pk", "key"):
        if pk in haircuts:
            keys[haircuts[pk]].append(key)
    listed = (f"{', '.join(keys[haircut])}: {price_text(haircut * 100)}%" for haircut in sorted(keys))
    return "; ".join([_("Pesos, with no haircut"), *listed])


def _held(
    close: DayClose, determination: Determination, rows: Iterable[Requirement]
) -> tuple[Held, Held, Held, int]:
    """The clearing fund, clearing agents' contributions, non-clearing agents', and the capital."""
    marks, haircuts = marks_of(determination), haircuts_on(close.date)
    ids = dict(Security.objects.values_list("key", "pk"))
    pledged: dict[tuple[str, str], dict[str, tuple[int, Pledge]]] = defaultdict(dict)
    capital = 0
    for line in ClosedDay(close, None).records("balances"):
        if line["asset"] != CASH:
            pk = ids.get(line["asset"], 0)
            pledge = Pledge(marks.get(pk), haircuts.get(pk))
            pledged[line["owner"], line["account"]][line["asset"]] = line["balance"], pledge
        elif line["account"] == Kind.CAPITAL:
            capital = to_centavos(line["balance"])
    fund, house, clients = Held(), Held(), Held()
    for row in rows:
        code = row.agent.code
        fund.add(row.fund_cash, row.fund_securities, pledged[code, Kind.CLEARING_FUND])
        (house if row.agent.clears else clients).add(
            row.cash, row.securities, pledged[code, Kind.CONTRIBUTIONS]
        )
    return fund, house, clients, capital


def _margin(rows: list[Requirement], house: Held, clients: Held, invested: Invested) -> Figures:
    own, others = (
        required(row.standing for row in rows if row.agent.clears == clears).requirement
        for clears in (True, False)
    )
    columns: dict[str, list[int]] = {}
    for name, of_house, of_clients in zip(
        ("PreHaircut", "PostHaircut"), house.columns(invested), clients.columns(invested), strict=True
    ):
        both = [a + b for a, b in zip(of_house, of_clients, strict=True)]
        columns |= {f"HouseIM_{name}": of_house, f"ClientIM_{name}": of_clients, f"TotalIM_{name}": both}
    return {
        "6.1.1": {"House_Net": own, "Client_Gross": others, "Client_Net": 0, "Total": own + others},
        **_by_form("6.2", columns),
        "16.1.1": house.cash + clients.cash,
    }


def _liquid(fund: Held, capital: int, invested: Invested, same_day: Fraction) -> Figures:
    at_hand = int(fund.cash * same_day)
    cash = cash_by_form(at_hand, invested)
    cash[Form.UNSECURED_AT_BANKS] += capital
    deposits = {f"7.1.{form + 1}": cash[form] for form in Form if form <= Form.UNSECURED_AT_BANKS}
    amounts = deposits | {"7.1.9": cash.total() - sum(deposits.values())}
    figures: Figures = {reference: {LIQUID: amount} for reference, amount in amounts.items()}
    return figures | {"7.2.1": fund.cash - at_hand + fund.after.total()}


def resources(close: DayClose, invested: Invested) -> Figures:
    """``invested`` is what staff have entered of item 16.2."""
    parameters, order = parameters_on(close.date), layer_order(close.date)
    hours = parameters.integer("clearing_fund_hours")
    restoring = by_count(
        hours,
        _("Each clearing agent restores what a default took from its share within 1 hour, with no cap."),
        _(
            "Each clearing agent restores what a default took from its share "
            "within %(hours)s hours, with no cap."
        ),
    )
    figures: Figures = {
        "4.1.9": restoring % {"hours": hours},
        "5.1.1": _eligible(close.date),
    }
    if not (determination := last_of_each_day(close.date, close.date).first()):
        return figures
    rows = list(determination.requirements.select_related("agent"))
    fund, house, clients, capital = _held(close, determination, rows)
    first = order.index(Layer.CAPITAL) < order.index(Layer.MUTUAL)
    before, after = fund.columns(invested, capital)
    sums = required(row.standing for row in rows)
    return {
        **figures,
        "4.1.1": capital if first else 0,
        "4.1.3": 0 if first else capital,
        "4.1.4": sums.clearing_fund_requirement,
        "4.1.5": sums.clearing_fund,
        **_by_form("4.3", {"PreHaircut": before, "PostHaircut": after}),
        **_margin(rows, house, clients, invested),
        **_liquid(fund, capital, invested, parameters.ratio("funds_same_day_share")),
        "16.1.2": fund.cash,
    }
