from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.core.exceptions import BadRequest
from django.core.handlers.base import BaseHandler
from django.core.handlers.exception import convert_exception_to_response
from django.http import Http404, HttpResponse
from django.utils import translation

Handler = Callable[[Any], HttpResponse]

API = "/api/v1/"


def _language(request: Any) -> str:
    if request.path.startswith(API):
        asks_for_english = request.META.get("HTTP_ACCEPT_LANGUAGE", "").startswith("en")
        return "en" if asks_for_english else settings.LANGUAGE_CODE
    chosen = request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME)
    if chosen in dict(settings.LANGUAGES):
        return chosen
    return "en" if getattr(request.user, "language", "") == "en" else settings.LANGUAGE_CODE


def choose_language(get_response: Handler) -> Handler:
    """Pages are in Spanish until the user switches, whatever the browser asks. The API heeds the header."""

    def respond(request: Any) -> HttpResponse:
        request.LANGUAGE_CODE = _language(request)
        # The language stays active afterwards, since an export is still being written when this returns.
        translation.activate(request.LANGUAGE_CODE)
        response = get_response(request)
        response.headers.setdefault("Content-Language", request.LANGUAGE_CODE)
        return response

    return respond


def refuse_null_characters(get_response: Handler) -> Handler:
    """Refuse an address with a null character, on which PostgreSQL fails where SQLite finds nothing."""

    def respond(request: Any) -> HttpResponse:
        # The API names the value at fault in a query, and nothing is ever at such a path.
        if request.path.startswith(API):
            if "\0" in request.path:
                raise Http404
        elif "\0" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            raise BadRequest("a null character in the address")
        return get_response(request)

    return respond


class _ViewsAlone(BaseHandler):
    """Django's handler, with no middleware between it and the views."""

    _view_middleware = _template_response_middleware = _exception_middleware = ()


def answer_the_api(get_response: Handler) -> Handler:
    """Take a request to the API straight to its view. It has a token, and no session, form or messages."""
    views: Any = _ViewsAlone()
    guarded = refuse_null_characters(convert_exception_to_response(views._get_response))
    api = choose_language(convert_exception_to_response(guarded))
    return lambda request: api(request) if request.path.startswith(API) else get_response(request)
