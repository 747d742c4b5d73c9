"""A message agrees with its count, in both languages."""

import pytest
from django.utils import translation

from ccvportal.common.models import Notice
from ccvportal.common.refusals import Refusal
from ccvportal.notices.events import wording
from settlement.cycles import holds
from settlement.models import Trade
from tests import builders
from tests.fails.stories import short_market
from tests.small_market import Market

pytestmark = pytest.mark.django_db


def in_both(say):
    texts = []
    for language in ("en", "es-mx"):
        with translation.override(language):
            texts.append(say())
    return " | ".join(texts)


@pytest.mark.parametrize(
    ("keys", "english", "spanish"),
    [
        (["1_ACME_A"], "1 obligation.", "1 obligación."),
        (["1_ACME_A", "1_OTRA_A"], "2 obligations.", "2 obligaciones."),
    ],
)
def test_a_stored_notice_agrees_with_its_count(keys, english, spanish):
    market = short_market("ALFA", "BETA")
    for key in keys[1:]:
        builders.security(key)
    for key in keys:
        market.trade("ALFA", "BETA", 10, "100", term=0, security=key)
    market.run("16:30")
    notice = Notice.objects.get(kind="agent.affected", recipient="BETA")
    said = in_both(lambda: wording(notice))
    assert (english in said, spanish in said) == (True, True)


@pytest.mark.parametrize(
    ("held", "said"),
    [
        (1, "Only 1 share of this sale is held. | Solo 1 título de esta venta está retenido."),
        (2, "Only 2 shares of this sale are held. | Solo 2 títulos de esta venta están retenidos."),
    ],
)
def test_a_refusal_agrees_with_its_count(held, said):
    market = Market("ALFA", "BETA")
    market.run("09:00")
    market.trade("ALFA", "BETA", 10, "100")
    holds.hold(market.stamp, Trade.objects.get(), held)

    def refusal():
        with pytest.raises(Refusal) as refused:
            holds.release(market.stamp, Trade.objects.get(), 5)
        return refused.value.message

    assert in_both(refusal) == said
