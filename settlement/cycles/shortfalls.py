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
MESSAGE = gettext_noop(
    "The cycle could not settle everything: the settlement account of %(agent)s lacks %(what)s. "
    "Send it, so that it can settle."
)
LONG_MESSAGE = gettext_noop(
    "The cycle could not settle everything: the settlement account of %(agent)s lacks %(what)s, "
    "and shares of %(more)s other securities. Send them, so that it can settle."
)


@article("351")
def tell_shortfalls(book: Book, lacking: Mapping[str, Mapping[str, int]]) -> None:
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
            more = len(new[MOST_NAMED:])
            notices += draft(
                book.stamp,
                Topic.SETTLEMENT,
                "cycle.shortfall",
                code,
                LONG_MESSAGE if more else MESSAGE,
                link=links.TODAY,
                agent=code,
                what="; ".join(asset_text(each, assets[each]) for each in new[:MOST_NAMED]),
                more=more,
            )
    Shortfall.objects.bulk_create(rows)
    publish(notices)
