"""Asking for a download, fetching it and discarding it. Only the person who asked can do any of that."""

import hashlib
import json
import secrets
from contextlib import suppress
from typing import IO
from urllib.parse import unquote, urlencode

from celery import current_app
from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, QueryDict
from django.urls import resolve
from django.utils import translation
from django.utils.translation import gettext as _

from ccvportal.common.refusals import Refusal
from ccvportal.web.long_files import LongFile
from ccvportal.web.models import PreparedFile
from ccvportal.web.routes import routes
from ccvportal.web.viewer import Viewer

State = PreparedFile.State
IN_PROGRESS = (State.WAITING, State.PREPARING)
MOST_IN_PROGRESS = 3
API_ROOT = "/api/v1"


def access_of(viewer: Viewer) -> str:
    """A digest of all that decides which rows a viewer sees."""
    view = [sorted(viewer.roles), viewer.exchange, viewer.agent and viewer.agent.pk, sorted(viewer.codes)]
    return hashlib.sha256(json.dumps(view).encode()).hexdigest()


def require_same_access(row: PreparedFile, viewer: Viewer) -> None:
    if row.access != access_of(viewer):
        message = _("Your roles or your agents have changed since you asked for this file. Ask for it again.")
        raise Refusal("access_changed", message)


def page_address(address: str) -> str:
    """An address of the portal or of the API, as the portal's, with its query in order."""
    path, _mark, query = address.removeprefix(API_ROOT).partition("?")
    return f"{path}?{urlencode(sorted(QueryDict(query).lists()), doseq=True)}".removesuffix("?")


def file_at(viewer: Viewer, address: str, *, by_api: bool = False) -> LongFile:
    """The file that a page's address gives this viewer. The address is looked up, and never fetched."""
    request, (path, _mark, query) = HttpRequest(), address.partition("?")
    request.method, request.path, request.GET = "GET", unquote(path), QueryDict(query)
    try:
        match = resolve(request.path)
        route = routes().get(match.url_name or "")
        may = route and route.admits(viewer) and (route.has_api() or not by_api) and "%00" not in address
        if route and may and (file := route(request, viewer, match.kwargs).long_file(request.GET)):
            return file
    except Http404:
        pass
    raise Refusal("not_a_download", _("That address gives you no file that can be prepared."))


def downloads_of(viewer: Viewer) -> QuerySet[PreparedFile]:
    return PreparedFile.objects.filter(user=viewer.user)


def ask_for(viewer: Viewer, address: str, *, by_api: bool = False) -> PreparedFile:
    """Queue a download. Asking again while it is in progress gives the same one."""
    address = page_address(address)
    name = file_at(viewer, address, by_api=by_api).name
    language = translation.get_language() or settings.LANGUAGE_CODE
    what = {"address": address, "language": language, "access": access_of(viewer)}
    in_progress = downloads_of(viewer).filter(state__in=IN_PROGRESS)
    if same := in_progress.filter(**what).first():
        return same
    if in_progress.count() >= MOST_IN_PROGRESS:
        message = _("You have %(count)s downloads in progress. Wait for one, or discard it.")
        raise Refusal("too_many_downloads", message % {"count": MOST_IN_PROGRESS})
    assert viewer.user
    row = PreparedFile.objects.create(number=secrets.token_hex(8), user=viewer.user, name=name, **what)
    # If the message is lost, the worker's next sweep finds the row.
    transaction.on_commit(lambda: current_app.send_task("downloads.prepare"), robust=True)
    return row


def fetch(row: PreparedFile, viewer: Viewer) -> IO[bytes]:
    require_same_access(row, viewer)
    if row.in_progress:
        raise Refusal("not_ready", _("The file is still being prepared."))
    if row.standing == State.READY:
        with suppress(FileNotFoundError):
            return row.path.open("rb")
    raise Refusal("no_file", _("There is no file to download. Ask for it again."))


def discard(row: PreparedFile) -> None:
    """A worker that is writing it stops within a second or so."""
    PreparedFile.objects.filter(pk=row.pk).update(state=State.DISCARDED, expires_at=None)
    row.refresh_from_db()
    row.path.unlink(missing_ok=True)
