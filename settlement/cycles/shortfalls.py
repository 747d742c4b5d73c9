"""Telling a clearing agent what it lacks when a cycle cannot settle."""

from collections import defaultdict
from collections.abc import Mapping

from django.utils.translation import gettext_noop

from ccvportal.common import links
from ccvportal.common.articles import article
from ccvportal.common.money import CASH, asset_text
from ccvportal.common.outbox import Topic, draft, publish
from settlement.cycles.book import Book
from settlement.models import Shortfall

MOST_NAMED = 10
# By whether it lacks more securities than are named, and whether its sales would bring some of the cash.
MESSAGES = {
    (False, False): gettext_noop(
        "The cycle could not settle everything: the settlement account of %(agent)s lacks %(what)s. "
        "Send it, so that it can settle."
    ),
    (True, False): gettext_noop(
        "The cycle could not settle everything: the settlement account of %(agent)s lacks %(what)s, "
        "and shares of other securities (%(more)s). Send them, so that it can settle."
    ),
    (False, True): gettext_noop(
        "The cycle could not settle everything: the settlement account of %(agent)s lacks %(what)s. "
        "If all that it is to collect settles, the cash to send is %(net)s."
    ),
    (True, True): gettext_noop(
        "The cycle could not settle everything: the settlement account of %(agent)s lacks %(what)s, "
        "and shares of other securities (%(more)s). "
        "If all that it is to collect settles, the cash to send is %(net)s."
    ),
}


@article("351")
def tell_shortfalls(book: Book, lacking: Mapping[str, Mapping[str, int]], awaited: Mapping[str, int]) -> None:
    """Send each clearing agent one notice of the assets that it has not yet been told of today."""
    if not lacking:
        return
    told: dict[int, set[str]] = defaultdict(set)
    for agent_id, assets in Shortfall.objects.filter(date=book.day).values_list("agent", "lacking"):
        told[agent_id].update(assets)
    rows, notices = [], []
    for code, assets in sorted(lacking.items()):
        agent = book.roster.by_code[code]
        if new := sorted(assets.keys() - told[agent.pk], key=lambda asset: (asset != CASH, asset)):
            rows.append(Shortfall(date=book.day, agent=agent, lacking={each: assets[each] for each in new}))
            more, income = len(new[MOST_NAMED:]), awaited.get(code, 0)
            notices += draft(
                book.stamp,
                Topic.SETTLEMENT,
                "cycle.shortfall",
                code,
                MESSAGES[more > 0, CASH in new and income > 0],
                link=links.TODAY,
                agent=code,
                what="; ".join(asset_text(each, assets[each]) for each in new[:MOST_NAMED]),
                more=more,
                net=asset_text(CASH, max(assets.get(CASH, 0) - income, 0)),
            )
    Shortfall.objects.bulk_create(rows)
    publish(notices)
