"""Circulars, numbered within the year."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import ALL_AGENTS, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.notices.models import Circular

LONGEST_TITLE, LONGEST_BODY = 200, 20_000


@locked
def publish_circular(stamp: Stamp, title: str, body: str) -> Circular:
    title, body = " ".join(title.split()), body.strip()
    if not 0 < len(title) <= LONGEST_TITLE or not 0 < len(body) <= LONGEST_BODY:
        message = _("A circular needs a title of up to 200 characters and a text of up to 20,000.")
        raise Refusal("bad_circular", message)
    year = f"{stamp.day.year}-"
    number = f"{year}{Circular.objects.filter(number__startswith=year).count() + 1:03}"
    circular = Circular.objects.create(
        number=number, title=title, body=body, published_at=stamp.at, author=stamp.actor
    )
    audit.record(stamp, "circular.published", number, title=title)
    notify(
        stamp,
        Topic.RULES,
        "circular.published",
        [ALL_AGENTS, Role.EXCHANGE, Role.AUTHORITY, Role.OPERATIONS, Role.RISK, Role.AUDITOR],
        gettext_noop("Circular %(number)s: %(title)s"),
        subject=f"circular/{number}",
        link=links.CIRCULAR.format(number),
        number=number,
        title=title,
    )
    return circular
