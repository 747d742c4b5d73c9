"""A request that only reads asks once for the time, the calendar and the parameters.

Hoy alone would ask for them thirty times. Nothing is kept from one request to the next.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponseBase

from ccvportal.common.compiled import reading_once
from ccvportal.common.models import Installation
from ccvportal.common.real_time import Reading
from ccvportal.operations.models import Postponement
from ccvportal.rulebook.models import CalendarChange, ParameterValue

READ_ONCE = (Reading, Installation, CalendarChange, ParameterValue, Postponement)

View = Callable[..., HttpResponseBase]


def with_one_reading(view: View) -> View:
    @wraps(view)
    def respond(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        with reading_once(*(READ_ONCE if request.method in ("GET", "HEAD") else ())):
            return view(request, **kwargs)

    return respond
