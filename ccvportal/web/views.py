"""The pages' one view, the front door, the language switch and the error pages."""

import sys
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.utils.translation import gettext as _
from django.views import i18n
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST
from django_htmx.http import HttpResponseClientRefresh

from ccvportal.common.durable import is_disk_full
from ccvportal.common.refusals import Refusal
from ccvportal.web import action_page
from ccvportal.web.actions import Action
from ccvportal.web.api.problems import problem
from ccvportal.web.navigation import home_url
from ccvportal.web.routes import Route
from ccvportal.web.updates.stamps import Drawing
from ccvportal.web.viewer import viewer_of


def view_for(route: type[Route[Any]]) -> Callable[..., HttpResponseBase]:
    @never_cache
    @require_http_methods(list(route.methods))
    def view(request: Any, **kwargs: Any) -> Any:
        viewer = viewer_of(request)
        if not route.admits(viewer):
            if viewer.user:
                raise PermissionDenied
            return HttpResponseClientRefresh() if request.htmx else redirect_to_login(request.get_full_path())
        page = route(request, viewer, kwargs)
        request.drawing = Drawing(page)
        with request.drawing.watched():
            if request.method == "GET" and request.drawing.frame_only:
                return render(request, "base.html")
            try:
                return action_page.respond(page) if isinstance(page, Action) else page.respond()
            except Refusal as refusal:
                return _error(request, 409, refusal.code, str(route.title), refusal.message)

    return view


def home(request: HttpRequest) -> HttpResponse:
    viewer = viewer_of(request)
    return redirect((viewer.user and home_url(viewer)) or settings.LOGIN_URL)


@require_POST
def set_language(request: HttpRequest) -> HttpResponse:
    """Switch the language of this browser's pages, and of the user's mail."""
    user, language = viewer_of(request).user, request.POST.get("language", "")
    if user and language in dict(settings.LANGUAGES):
        user.language = language
        user.save(update_fields=["language"])
    return i18n.set_language(request)


def _error(request: HttpRequest, status: int, code: str, title: str, advice: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return problem(status, code, advice)
    vars(request).pop("drawing", None)
    values = {"title": title, "advice": advice, "status": status}
    if status == 400 or status >= 500:
        # The database may be what failed, so this page asks nothing of it.
        return HttpResponse(render_to_string("kit/failure.html", values), status=status)
    return render(request, "kit/error.html", values, status=status)


def bad_request(request: HttpRequest, exception: Any = None) -> HttpResponse:
    advice = _("The request is malformed or too large. Check the address, or send less at a time.")
    return _error(request, 400, "bad_request", _("That request could not be read"), advice)


def forbidden(request: HttpRequest, exception: Any = None) -> HttpResponse:
    advice = _("Your role does not allow this. Your administrator can change your roles.")
    return _error(request, 403, "permission_denied", _("Not allowed"), advice)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    advice = _("Nothing was changed. Go back, reload the page and send it again.")
    return _error(request, 403, "stale_form", _("The form has expired"), advice)


def not_found(request: HttpRequest, exception: Any = None) -> HttpResponse:
    return _error(request, 404, "not_found", _("Not found"), _("There is nothing here that you can see."))


def server_error(request: HttpRequest) -> HttpResponse:
    if is_disk_full(sys.exception()):
        advice = _("The CCV's disk is full, so this was not stored. Tell CCV operations, and send it again.")
        return _error(request, 507, "disk_full", _("There is no room to store this"), advice)
    advice = _("The fault has been logged. See whether your last action took effect before you repeat it.")
    return _error(request, 500, "server_error", _("Something went wrong"), advice)
