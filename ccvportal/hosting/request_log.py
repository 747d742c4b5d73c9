"""One log line for each request."""

import logging
import time
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

logger = logging.getLogger("ccvportal.requests")


def log_requests(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        start = time.monotonic()
        response = get_response(request)
        if logger.isEnabledFor(logging.INFO):
            facts = {
                "method": request.method,
                # The pattern and not the path, which may hold a one-time link.
                "route": f"/{request.resolver_match.route}" if request.resolver_match else "",
                "status": response.status_code,
                "milliseconds": round((time.monotonic() - start) * 1000),
                "user": getattr(getattr(request, "user", None), "username", ""),
            }
            logger.info("%(method)s %(route)s %(status)s", facts, extra=facts)
        return response

    return middleware
