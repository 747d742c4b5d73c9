from datetime import date

import pytest

from ccvportal.market.models import Split
from ccvportal.market.prices import marks, store_last_trades
from tests.builders import at, bar, security

pytestmark = pytest.mark.django_db
HOUR = 3_600_000


def test_the_mark_is_the_later_of_the_last_trade_and_the_last_close_known():
    acme = security()
    bar(acme, "2025-02-28", "10")
    bar(acme, "2025-03-03", "12")

    def mark(when):
        return marks(at(when), [acme.pk])[acme.pk].price / 1e6

    assert mark("14:59") == 10
    store_last_trades(date(2025, 3, 3), {acme.pk: (9 * HOUR, 11_000_000)})
    store_last_trades(date(2025, 3, 3), {acme.pk: (8 * HOUR, 99_000_000)})
    assert (mark("14:59"), mark("15:00")) == (11, 12)
    store_last_trades(date(2025, 3, 3), {acme.pk: (15 * HOUR + 1, 13_000_000)})
    assert mark("15:30") == 13


def test_a_price_from_before_a_split_is_restated():
    acme = security()
    bar(acme, "2025-02-28", "10")
    Split.objects.create(security=acme, effective_on=date(2025, 3, 3), new=4, old=1)
    assert marks(at("09:30"), [acme.pk])[acme.pk].price == 2_500_000
