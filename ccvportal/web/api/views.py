"""One API view for each kind of declaration."""

from io import BytesIO
from typing import Any, ClassVar

from django.core.exceptions import PermissionDenied, RequestDataTooBig
from django.http import HttpResponseBase, QueryDict
from django.utils.datastructures import MultiValueDict
from django.utils.translation import gettext as _
from rest_framework import exceptions
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from ccvportal.access.authentication import BearerAuthentication, ask_ahead_for_token
from ccvportal.common import clock, real_time, trips
from ccvportal.web.actions import Action
from ccvportal.web.api.problems import InvalidInput, UnacceptableInput, from_form
from ccvportal.web.api.schemas import DeclaredSchema, body_schema, query_schema
from ccvportal.web.api.validation import checked, without_empty_boxes
from ccvportal.web.columns import record
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.routes import Route
from ccvportal.web.submissions import BehalfForm, InvalidForm, submit
from ccvportal.web.viewer import PUBLIC, Viewer

SLOW_BODY_SECONDS = 1


class OneRenderer(DefaultContentNegotiation):
    def select_parser(self, request: Request, parsers: Any) -> Any:
        named = (each for each in parsers if each.media_type == request._request.content_type)
        return next(named, None) or super().select_parser(request, parsers)

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


class RouteView(APIView):
    route: ClassVar[Any]
    schema = DeclaredSchema()
    content_negotiation_class = OneRenderer
    metadata_class = None

    def check_permissions(self, request: Request) -> None:
        self.viewer = Viewer.of(request.user)
        if self.route.roles == PUBLIC:
            return
        if not request.user.is_authenticated:
            raise exceptions.NotAuthenticated
        scope = "write" if getattr(self.route, "writes", False) else "read"
        if request.auth is not None and scope not in request.auth.scopes:  # type: ignore[union-attr]
            detail = _("This token lacks the “%(scope)s” scope.") % {"scope": scope}
            raise exceptions.PermissionDenied(detail, "insufficient_scope")
        if not self.route.admits(self.viewer):
            raise PermissionDenied

    def made(self) -> Any:
        return self.route(self.request._request, self.viewer, self.kwargs)

    def query(self) -> QueryDict:
        return checked(query_schema(self.route), self.request.query_params)

    def asked(self) -> Any:
        route = self.made()
        if isinstance(route, Listing):
            route.for_api = True
            route.open()
        if route.ask(self.query()).form.errors:
            raise from_form(route.form, query_schema(self.route))
        return route


class ListingView(RouteView):
    def get(self, request: Request, **kwargs: Any) -> Response:
        listing = self.asked()
        limit, sort = listing.query.get("limit", 100), listing.query.get("sort")
        if sort and sort.removeprefix("-") not in listing.sortable:
            raise UnacceptableInput({"sort": [_("This list cannot be sorted by that column.")]})
        page, fields = listing.slice(listing.query.get("cursor"), int(limit)), listing.published_fields()
        here = request.build_absolute_uri()
        return Response(
            {
                "results": [record(fields, row) for row in page.rows],
                "next": page.next and replace_query_param(here, "cursor", page.next),
                "previous": page.previous and replace_query_param(here, "cursor", page.previous),
                "next_cursor": page.next,
            }
        )


class PageView(RouteView):
    def get(self, request: Request, **kwargs: Any) -> Response:
        page = self.asked().open()
        return Response(record(page.published_fields(), page.object))


class DownloadView(RouteView):
    def get(self, request: Request, **kwargs: Any) -> HttpResponseBase:
        return self.asked().served()


class ActionView(RouteView):
    def perform_authentication(self, request: Request) -> None:
        with trips.riding_along():
            ask_ahead_for_token(request)
            self.arrived = clock.stamp_now("").at
            super().perform_authentication(request)

    def _body(self) -> Any:
        most, request = self.route.json_megabytes * 2**20, self.request._request
        if not most or request.content_type != JSONParser.media_type:
            return self.request.data
        if len(content := request.read(most + 1)) > most:
            raise RequestDataTooBig
        return JSONParser().parse(BytesIO(content)) if content else {}

    def _sent(self, action: Action[Any]) -> tuple[QueryDict, Any]:
        query = self.query() if self.request.META.get("QUERY_STRING") else MultiValueDict[str, str]()
        schema = body_schema(self.route)
        try:
            sent = self._body()
        except RecursionError:
            raise exceptions.ParseError from None
        multipart = isinstance(sent, QueryDict)
        files = self.request.FILES if multipart else MultiValueDict()
        data = checked(schema, without_empty_boxes(schema, self.request.POST) if multipart else sent)
        for name in query:
            data.setlistdefault(name, query.getlist(name))
        stray = [name for name in files if schema["properties"].get(name, {}).get("format") != "binary"]
        if stray:
            raise InvalidInput({name: [_("There is no such field.")] for name in stray})
        if not action.needs_an_agent and any(name in data for name in BehalfForm.base_fields):
            raise PermissionDenied
        return data, files

    def _stamp(self, body_seconds: float) -> clock.Stamp:
        """A slow request arrives when it ends, and its token must still be good then.

        Otherwise one could be opened before a deadline, and its content chosen afterwards.
        """
        if body_seconds <= SLOW_BODY_SECONDS:
            return clock.Stamp(self.arrived, self.viewer.username)
        stamp = clock.stamp_now(self.viewer.username)
        BearerAuthentication().authenticate(self.request)
        return stamp

    def post(self, request: Request, **kwargs: Any) -> Response:
        key = request.META.get("HTTP_IDEMPOTENCY_KEY", "")
        if len(key) > 255 or "\0" in key:
            raise InvalidInput({"Idempotency-Key": [_("A key is text of at most 255 characters.")]})
        action, began = self.made(), real_time.uptime()
        try:
            data, files = self._sent(action)
            stamp = self._stamp(real_time.uptime() - began)
            answer = submit(action, stamp, data, files, key, by_api=True)
        except InvalidForm as invalid:
            raise from_form(invalid.form, body_schema(self.route)) from None
        return Response(
            {"message": answer.message, "approval": answer.approval, "result": answer.result},
            status=202 if answer.approval else 200,
            headers={"Idempotent-Replayed": "true"} if answer.repeated else {},
        )


def view_for(route: type[Route[Any]], **options: Any) -> Any:
    kinds = [(Listing, ListingView), (Page, PageView), (Action, ActionView)]
    base: Any = next((view for kind, view in kinds if issubclass(route, kind)), DownloadView)
    view: Any = type(f"{route.__name__}View", (base,), {"route": route})
    return view.as_view(**options)
