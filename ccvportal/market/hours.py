"""When the exchanges trade on a day, and so when its opening and closing prices are known."""

from datetime import date, datetime
from typing import NamedTuple

from ccvportal.market.rules import summer_shift
from ccvportal.rulebook.parameters import Parameters, parameters_on


class Hours(NamedTuple):
    opens: datetime
    closes: datetime


def trading_hours(day: date, parameters: Parameters | None = None) -> Hours:
    """That day's session. A caller that has the parameters, of any day, spares a query by giving them."""
    parameters = parameters.on(day) if parameters else parameters_on(day)
    opens, closes = parameters.instant("market_open_time"), parameters.instant("market_close_time")
    if parameters.text("trading_hours") == "fixed":
        return Hours(opens, closes)
    return Hours(opens - summer_shift(day), closes - summer_shift(day))
