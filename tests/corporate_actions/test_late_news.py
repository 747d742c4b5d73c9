"""A split or a dividend that staff learn of at night, or after the opening."""

import pytest

from ccvportal.common.refusals import Refusal
from ccvportal.replay import events
from ccvportal.replay.event import Event
from settlement.corporate_actions.schedule import announce_dividend, reverse_action
from settlement.models import Detour
from settlement.registration.netted_sides import is_unsettled
from settlement.words import Side
from tests import builders
from tests.corporate_actions.stage import MONDAY, TUESDAY, WEDNESDAY, acme, nets, split
from tests.defaults.stage import Stage
from tests.small_market import ACME

pytestmark = [pytest.mark.usefixtures("sound_books"), pytest.mark.article("376")]


@pytest.mark.slow
def test_a_dividend_announced_at_night_goes_by_the_close_and_comes_before_the_mornings_split():
    stage = Stage(extraordinary_days_domestic=0)
    stage.trade("VEND", "ALFA", 100, "1", term=0)
    stage.add("GAMA", sweep=True)
    stage.deliver("GAMA", 30)
    builders.credit("BETA", "contributions", 10, ACME)
    stage.run("2025-03-03 20:00")
    # VEND's 100 were settled in cash at 16:00, GAMA's 30 were swept at the close, and these 7 came later.
    stage.deliver("DEUD", 7)
    assert events.apply([Event(stage.stamp, 2, "dividend", None, acme(), None, 2, None)]) == []
    stage.run("2025-03-04 07:30")
    split(stage, TUESDAY, 3, 1)
    stage.run("2025-03-04 08:00")
    assert stage.report("corporate_actions", "kind", "agent", "shares", "shares_after", "amount") == [
        *("dividend,ALFA,100,,200.00", "dividend,BETA,10,,20.00", "dividend,VEND,100,,-200.00"),
        *("split,BETA,10,30,", "split,DEUD,7,21,"),
    ]
    with pytest.raises(Refusal, match="has passed"):
        announce_dividend(stage.stamp, acme(), MONDAY, WEDNESDAY, 1, "x", catch_up=True)


@pytest.mark.slow
def test_a_split_typed_the_wrong_way_round_is_reversed_and_put_right_on_its_day():
    stage = Stage()
    stage.trade("VEND", "ALFA", 700, "1")
    builders.credit("BETA", "contributions", 70, ACME)
    wrong = split(stage, TUESDAY, 7, 1)
    stage.run("2025-03-04 09:00")
    stage.trade("VEND", "ALFA", 5, "7")
    reverse_action(stage.stamp, wrong, "The wrong way round")
    with pytest.raises(Refusal, match="restated at once"):
        split(stage, TUESDAY, 1, 7, catch_up=True, confirmed=False)
    right = split(stage, TUESDAY, 1, 7, catch_up=True)
    # Monday's 700 are 100, and Tuesday's 5 were traded in new shares.
    assert (nets(stage, "VEND", "ALFA"), stage.has("BETA", ACME, "contributions")) == ([-105, 105], 10)
    stage.run("2025-03-04 09:10")
    reverse_action(stage.stamp, right, "To try again")
    assert nets(stage, "VEND", "ALFA") == [-705, 705]
    stage.deliver("VEND", 100)
    with pytest.raises(Refusal, match="have moved"):
        split(stage, TUESDAY, 1, 7, catch_up=True)


@pytest.mark.article("334")
def test_what_was_offset_in_old_shares_is_not_opened_again_by_a_claim():
    stage = Stage()
    sale = stage.trade("VEND", "ALFA", 700, "1")
    stage.trade("BETA", "VEND", 700, "1")
    stage.run("2025-03-04 09:00")
    detour = Detour(trade=sale, seller_id=sale.seller_id, buyer_id=sale.buyer_id)
    assert is_unsettled(detour, Side.SELL, stage.stamp.at)
    split(stage, TUESDAY, 1, 7, catch_up=True)
    assert [is_unsettled(detour, side, stage.stamp.at) for side in (Side.SELL, Side.BUY)] == [False, True]
