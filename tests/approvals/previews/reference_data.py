"""The commands about market data, parameters and corporate actions."""

from datetime import date

from ccvportal.common.money import CASH
from ccvportal.files.reading import read
from ccvportal.imports.feeds.prices import receive_closes
from ccvportal.imports.models import Upload
from ccvportal.ledger.accounts import Kind
from ccvportal.market.models import FedFigure, Rate
from settlement.corporate_actions.schedule import announce_dividend
from settlement.marks.decisions import lift_override, override_mark
from tests import builders
from tests.approvals.previews.stage import PESO, WHY, market
from tests.clients import api
from tests.corporate_actions.stage import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, acme, split
from tests.imports.test_uploads import checked
from tests.small_market import ACME


def reference_data(sees, _monkeypatch):
    made, alfa, _beta, _nieto = market()
    builders.credit("ALFA", "contributions", 100, ACME)
    sees("market.change_calendar", FRIDAY, True, WHY, shown="2025-03-07: Día Hábil → Inhábil")
    # 100 shares at 10.00, less 20%.
    sees("market.set_haircut", acme(), 200_000, FRIDAY, shown=["→ 20", "2025-03-07", "$10,000,800.00"])
    sees("groups.save", "GA", "Grupo A", [alfa], ["ACME"], True, of="ALFA", shown=["— → ALFA", "— → ACME"])
    sees("groups.set_issuer", acme(), "MATRIZ", shown="ACME → MATRIZ")
    sees("market.enter_price", acme(), date(2025, 2, 28), 5 * PESO, *[None] * 3, True, shown="10.00 → 5.00")
    sees("market.remove_prices", acme(), date(2025, 2, 28), MONDAY, shown="10.00 → —")
    sees("market.set_hours", FRIDAY, "08:30:00", "12:00:00", WHY, shown="08:30-15:00 → 08:30-12:00")
    sees("marks.override", acme(), 12 * PESO, WHY, shown=["10.00 → 12.00", "15:00"])
    override_mark(made.stamp, acme(), 12 * PESO, WHY)
    sees("marks.lift_override", acme(), shown="12.00 → 10.00")
    lift_override(made.stamp, acme())
    receive_closes(made.stamp, "BMV", read("prices", f"date,security,close\n2025-02-28,{ACME},11".encode()))
    sees("market.accept_figure", FedFigure.objects.get(), shown=["Cierre: 11.00", "10.00"])
    sees("market.remove_rate", Rate.Name.TIIE28, MONDAY, shown="9.00 → —")
    minimum = "minimum_contribution", "2,000,000.00"
    sees("rulebook.set_parameter", *minimum, FRIDAY, WHY, shown="$0.00 → $2,000,000.00")
    sees("setup.confirm_parameters", dict([minimum]), WHY, shown="$0.00 → $2,000,000.00")
    opening = "BETA", Kind.CONTRIBUTIONS, CASH, 1_000_000_00, WHY
    less = "$10,000,000.00 → $1,000,000.00"
    sees("setup.correct_opening_balance", *opening, of="BETA", stake="$1,000,000.00", shown=less)
    staff = api(builders.user("olga", "operations"))
    checked(staff, "balances", "owner,account,asset,balance\nBETA,clearing_fund,MXN,1500000\n")
    sees(
        "imports.confirm_upload",
        Upload.objects.get(),
        False,
        of="BETA",
        stake="$1,500,000.00",
        shown="1,500,000.00",
    )

    sees("corporate_actions.announce_split", acme(), TUESDAY, 2, 1, WHY, shown=["10.00 → 5.00", "100 → 200"])
    dividend = acme(), TUESDAY, THURSDAY, PESO // 2, WHY
    sees("corporate_actions.announce_dividend", *dividend, shown=["5.00%", "$50.00"])
    announced, reverse = announce_dividend(made.stamp, *dividend), split(made, WEDNESDAY, 1, 8)
    made.run("2025-03-05 08:00")
    sees("corporate_actions.cancel", announced, WHY, shown="$50.00 →")
    reverse.refresh_from_db()
    # 100 shares became 12 and a half.
    sees("corporate_actions.price_fractions", reverse, 80 * PESO, False, shown=["— → 80.00", "$40.00"])
    sees("corporate_actions.reverse", reverse, WHY, shown="12 → 100")
