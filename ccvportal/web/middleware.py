from collections.abc import Callable
from functools import lru_cache
from typing import Any

from csp.constants import HEADER
from csp.middleware import CSPMiddleware
from csp.utils import build_policy
from django.conf import settings
from django.core.exceptions import BadRequest
from django.core.handlers.base import BaseHandler
from django.core.handlers.exception import convert_exception_to_response
from django.http import Http404, HttpResponse
from django.urls import ResolverMatch, URLResolver, get_resolver
from django.utils import translation
from django.utils.functional import cached_property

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


class UsualPolicy(CSPMiddleware):
    """Writes out the content security policy once, for all the responses that ask for no other."""

    @cached_property
    def usual(self) -> str:
        return build_policy()

    def process_response(self, request: Any, response: Any) -> Any:
        if hasattr(request, "_csp_nonce") or any(name.startswith("_csp") for name in vars(response)):
            return super().process_response(request, response)
        response.headers.setdefault(HEADER, self.usual)
        return response


@lru_cache(maxsize=256)
def _resolved(resolver: URLResolver, path: str) -> ResolverMatch:
    return resolver.resolve(path)


class _ViewsAlone(BaseHandler):
    """Django's handler, with no middleware between it and the views."""

    _view_middleware = _template_response_middleware = _exception_middleware = ()

    def resolve_request(self, request: Any) -> ResolverMatch:
        request.resolver_match = _resolved(get_resolver(), request.path_info)
        return request.resolver_match


def answer_the_api(get_response: Handler) -> Handler:
    """Take a request to the API straight to its view. It has a token, and no session, form or messages."""
    views: Any = _ViewsAlone()
    api: Any = convert_exception_to_response(views._get_response)
    for middleware in (refuse_null_characters, choose_language):
        api = convert_exception_to_response(middleware(api))
    return lambda request: api(request) if request.path.startswith(API) else get_response(request)
