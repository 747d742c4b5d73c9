"""The one exception to the secrecy of limits (article 309)."""

from datetime import date

from django.db.models import Q
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.common import audit
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.registry.limit_requests import current_limit
from settlement.registration.leftovers import rejections


@article("309")
@locked
def disclose_limit(stamp: Stamp, asker: Agent, other: Agent, trade_date: date) -> int:
    """The CCV's limit for a clearing agent that went past it and had one of the asker's trades rejected."""
    as_buyer = Q(buyer__clearing_agent=asker, buyer_short=False, seller__agent=other, seller_short=True)
    as_seller = Q(seller__clearing_agent=asker, seller_short=False, buyer__agent=other, buyer_short=True)
    rejected = rejections().filter(as_buyer | as_seller, trade__trade_date=trade_date).first()
    if not (other.clears and rejected and rejected.decided_at):
        message = _(
            "No trade of yours of that day was rejected because of %(agent)s, so its limit is secret (309)."
        )
        raise Refusal("limit_confidential", message % {"agent": other})
    audit.record(stamp, "limit.disclose", other, agent=asker.code, trade=rejected.trade.key)
    return current_limit(other, rejected.decided_at)
