"""A dividend that is still to be paid."""

from datetime import date

from ccvportal.common.clock import Stamp
from ccvportal.demo import cast
from ccvportal.demo.stories import on
from ccvportal.market.securities import security_by_key
from settlement.corporate_actions.schedule import announce_dividend


def _announce(stamp: Stamp) -> None:
    security = security_by_key(cast.TRADED[0])
    announce_dividend(stamp, security, date(2026, 2, 6), date(2026, 2, 9), 850_000, "Aviso ficticio 1/2026")


SCENES = [on("2026-01-30 12:00", _announce)]
