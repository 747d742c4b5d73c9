"""Requests that hold a form and a path in place of a command.

Version 1.0.0 stored all of them so, and an action that defines `perform` itself still does. Such a request
is carried out by resolving the path and filling in the form again, so it lasts only as long as both do.
"""

from typing import Any, cast
from urllib.parse import unquote

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, QueryDict
from django.urls import Resolver404, resolve, reverse
from django.utils.datastructures import MultiValueDict

from ccvportal.web.actions import Action
from ccvportal.web.arguments import Files
from ccvportal.web.commands import stale
from ccvportal.web.models import Approval
from ccvportal.web.requesters import requester_of


def as_entered(action: Action[Any], form: forms.Form) -> tuple[dict[str, Any], Files]:
    """The columns of the `Approval` that hold the form and the path, and the form's files."""
    data = cast(QueryDict, form.data)
    address = unquote(reverse(action.name if action.page else f"api:{action.name}", kwargs=action.kwargs))
    entries = {name: data.getlist(name) for name in form.fields if name in data}
    files: Any = {name: form.files[name] for name in form.fields.keys() & form.files.keys()}
    return {"address": address, "entries": entries}, files


def path_values(approval: Approval) -> dict[str, Any]:
    try:
        return resolve(approval.address).kwargs
    except Resolver404:
        return {}


def revive(approval: Approval, http_request: HttpRequest | None) -> tuple[Action[Any], dict[str, Any]]:
    """The action and its cleaned data, as its requester would enter them now."""
    route, viewer = requester_of(approval)
    data = QueryDict(mutable=True)
    for name, values in approval.entries.items():
        data.setlist(name, values)
    files = MultiValueDict({name: [file] for name, file in approval.files().items()})
    try:
        action = route(http_request or HttpRequest(), viewer, resolve(approval.address).kwargs)
        action.behalf_reason = approval.behalf_reason
        form = action.open().make_form(action.with_api_defaults(data), files)
    except (Http404, PermissionDenied):
        raise stale() from None
    if not form.is_valid():
        raise stale(*(str(cause) for causes in form.errors.values() for cause in causes))
    return action, form.cleaned_data
