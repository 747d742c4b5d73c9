from ccvportal.market.models import HeldPrice, Security
from ccvportal.market.prices import marks
from tests import builders as make
from tests.small_market import ACME, Market

AGENTS = ("ALFA", "BETA", "GAMA", "DELTA")


class GuardedMarket(Market):
    """ACME closed at 10 pesos on Friday, and the recommended guards are on."""

    def __init__(self, **options):
        guards = {"mark_minimum_shares": 100, "mark_band": "0.15", "cycle_times": "08:30"}
        super().__init__(*AGENTS, **{**guards, **options})
        self.acme = Security.objects.get(key=ACME)
        make.bar(self.acme, "2025-02-28", "10")

    def mark(self, when=None):
        return marks(make.at(when) if when else self.stamp.at, [self.acme.pk])[self.acme.pk].price / 1e6

    def held(self):
        rows = HeldPrice.objects.filter(state="held").order_by("date", "millisecond")
        return [row.price / 1e6 for row in rows]
