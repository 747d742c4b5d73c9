"""Fetching TIIE28 and FIX from Banco de México's SIE API.

The API allows a token 200 requests for history in five minutes and 10,000 a day, and blocks one that
goes over for as long as its answer says. One request here carries both series, and two requests are
at least ``PAUSE`` apart.
"""

import logging
from datetime import date, timedelta

import httpx
from django.conf import settings
from django.db.models import Max
from django.utils.translation import gettext as _

from ccvportal.common.clock import Stamp
from ccvportal.common.lock import books_lock, locked
from ccvportal.common.refusals import Refusal
from ccvportal.files import limits
from ccvportal.files.reading import read
from ccvportal.imports.loading import load
from ccvportal.imports.models import RateFetch
from ccvportal.market.models import Rate

SERIES = "SF43783,SF43718"
PAUSE = timedelta(minutes=10)
LONGEST_BLOCK = timedelta(days=1)
FIRST_HISTORY = timedelta(days=400)
# Asked for again, in case the Bank has corrected them.
RECENT = timedelta(days=7)
TIMEOUT_SECONDS = 15

logger = logging.getLogger(__name__)


class Blocked(Refusal):
    def __init__(self, seconds: int) -> None:
        super().__init__("sie_limit", _("The token has used up its requests for now."))
        self.wait = max(PAUSE, min(timedelta(seconds=seconds), LONGEST_BLOCK))


def fetch_rates(stamp: Stamp) -> None:
    """Fetch and store the latest rates, if there is a token.

    A failure is kept for the page of rates, and the next run tries again.
    """
    if not settings.SIE_TOKEN or not _take_turn(stamp):
        return
    try:
        sheet = read("rates", _request(_first_day_wanted(stamp.day), stamp.day), name="SIE")
        with books_lock():
            load(stamp, "rates", sheet)
            RateFetch.objects.update(succeeded_at=stamp.at, failure="")
    except Refusal as refusal:
        logger.warning("Rates were not fetched: %s", refusal.message[:500])
        wait = refusal.wait if isinstance(refusal, Blocked) else PAUSE
        RateFetch.objects.update(failure=refusal.message[:500], not_before=stamp.at + wait)


@locked
def _take_turn(stamp: Stamp) -> bool:
    if RateFetch.objects.filter(not_before__gt=stamp.at).exists():
        return False
    RateFetch.objects.update_or_create(id=1, defaults={"tried_at": stamp.at, "not_before": stamp.at + PAUSE})
    return True


def _first_day_wanted(today: date) -> date:
    latest = dict(Rate.objects.values_list("name").annotate(Max("date")))
    return min(today, *(latest.get(name, today - FIRST_HISTORY) for name in Rate.Name.values)) - RECENT


def _request(first: date, last: date) -> bytes:
    address = f"{settings.SIE_URL.rstrip('/')}/series/{SERIES}/datos/{first}/{last}"
    headers = {"Bmx-Token": settings.SIE_TOKEN, "Accept": "application/json"}
    content = bytearray()
    try:
        with httpx.stream("GET", address, headers=headers, timeout=TIMEOUT_SECONDS) as response:
            if response.status_code != httpx.codes.OK:
                raise _refusal_of(response)
            for chunk in response.iter_bytes():
                content += chunk
                if len(content) > limits.JSON_BYTES:
                    break  # the reader refuses it
    except (httpx.HTTPError, UnicodeError) as error:
        # Only the error's class: its text may quote the token.
        message = _("The SIE could not be reached (%(cause)s).") % {"cause": type(error).__name__}
        raise Refusal("sie_unreachable", message) from None
    return bytes(content)


def _refusal_of(response: httpx.Response) -> Refusal:
    seconds = response.headers.get("Bmx-secondsToReset", "")
    if seconds.isdecimal():
        return Blocked(int(seconds[:9]))
    message = _("The SIE answered with status %(status)s. If this goes on, check the token.")
    return Refusal("sie_refused", message % {"status": response.status_code})
