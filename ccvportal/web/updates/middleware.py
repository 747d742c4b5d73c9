"""Answers the requests that a page makes by itself."""

import time

from django.db import Error as DatabaseError
from django.http import HttpRequest, HttpResponse, JsonResponse

from ccvportal.web.middleware import Handler
from ccvportal.web.updates.changes import Changes, now
from ccvportal.web.updates.stamps import REFRESH_SECONDS, Stamp
from ccvportal.web.updates.turns import LONGEST_WAIT_SECONDS, Turns

PATH, ENTRANCE = "/updates", "/accounts/"
LONGEST_PARTS_MILLISECONDS = 5000


class AnswerUpdates:
    """It stands ahead of sessions and the request log, since every visible tab asks once a second."""

    def __init__(self, get_response: Handler) -> None:
        self.get_response, self.changes, self.turns = get_response, Changes(), Turns()

    def __call__(self, request: HttpRequest) -> HttpResponse:
        response: HttpResponse
        if request.path_info == PATH:
            try:
                response = JsonResponse({"wait": self._wait(request)})
            except DatabaseError:
                response = _stopped("unreachable")
            response["Cache-Control"] = "no-store"
            return response
        response = self.get_response(request)
        if "X-Background" not in request.headers:
            return response
        sent_to = response.get("Location") or response.get("HX-Redirect") or ""
        if sent_to.startswith(ENTRANCE) or "HX-Refresh" in response:
            return _stopped("signed-out", response)
        return _stopped("gone", response) if response.status_code in (302, 403, 404, 409) else response

    def _wait(self, request: HttpRequest) -> float | None:
        """In how many seconds to draw the page again, or None if there is no new reason to."""
        if (stamp := Stamp.read(request.headers.get("X-Stamp", ""))) is None:
            return 0
        self.changes.look()
        age = now() - stamp.drawn_at
        # An old stamp learns nothing and takes no turn, since its session may have ended.
        if age > REFRESH_SECONDS + LONGEST_WAIT_SECONDS or self.changes.since(stamp.drawn_at, stamp.urgent):
            return 0
        # After a restart every tab is due, so that too goes by turns.
        due = age >= stamp.refresh or self.changes.began_after(stamp.drawn_at)
        if "booked" in request.GET or not (due or self.changes.since(stamp.drawn_at, stamp.paced)):
            return None
        cost = stamp.cost + _parts_cost(request)
        return round(self.turns.book(stamp.drawn_at, time.monotonic(), cost, age), 2)


def _parts_cost(request: HttpRequest) -> float:
    """The seconds that the tab took to fetch the parts of its page that have addresses of their own."""
    text = request.GET.get("parts", "")[:6]
    return min(int(text), LONGEST_PARTS_MILLISECONDS) / 1000 if text.isdecimal() else 0


def _stopped(reason: str, instead_of: HttpResponse | None = None) -> HttpResponse:
    """The page on the screen stays as it is, with whatever was typed in it, and says why."""
    response = HttpResponse(status=204, headers={"X-Stopped": reason, "Cache-Control": "no-store"})
    if instead_of:
        response.cookies = instead_of.cookies
    return response
