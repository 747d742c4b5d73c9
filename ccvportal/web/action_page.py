"""An action as a form on a page."""

import secrets
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _

from ccvportal.common import clock
from ccvportal.common.refusals import Refusal
from ccvportal.web.actions import Action
from ccvportal.web.submissions import BehalfForm, InvalidForm, fingerprint, submit


def _back(action: Action[Any]) -> str:
    wanted = action.request.GET.get("next", "")
    if wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, None):
        return wanted
    crumb = action.crumb()
    return crumb["url"] if crumb else "/"


def _prefilled(action: Action[Any]) -> dict[str, Any]:
    fields = action.form_class.base_fields
    return {
        name: values if getattr(fields[name].widget, "allow_multiple_selected", False) else values[-1]
        for name, values in action.request.GET.lists()
        if name in fields
    }


def _choose_agent(action: Action[Any]) -> HttpResponseBase:
    form = BehalfForm()
    del form.fields["behalf_reason"]
    kept = [(k, v) for k, values in action.request.GET.lists() for v in values if k != "on_behalf_of"]
    lede = _("This is an agent's instruction. Choose the agent that you are entering it for.")
    return render(
        action.request, "kit/query.html", {"title": action.title, "lede": lede, "form": form, "kept": kept}
    )


def _show(action: Action[Any], form: forms.Form | None, status: int = 200, **values: Any) -> HttpResponseBase:
    request, behalf = action.request, None
    if action.needs_an_agent or action.behalf_reason:
        behalf = BehalfForm(request.POST or None, initial={"on_behalf_of": request.GET.get("on_behalf_of")})
        field: Any = behalf.fields["on_behalf_of"]
        try:
            agent = field.clean(behalf["on_behalf_of"].value())
        except forms.ValidationError:
            return _choose_agent(action)
        field.widget = forms.HiddenInput()
        action.act_for(agent, action.behalf_reason)
    action.open()
    if not action.available() and "done" not in values:
        form = None
    elif form is None and request.method == "POST":
        form = action.make_form(request.POST, request.FILES)
    elif form is None:
        form = action.make_form(initial=_prefilled(action))
    values |= {"form": form, "behalf": behalf, "submission": secrets.token_hex(16), "back": _back(action)}
    return action.render("kit/action.html", status, facts=action.facts(), **values)


def respond(action: Action[Any]) -> HttpResponseBase:
    request, action.in_browser = action.request, True
    if request.method != "POST":
        return _show(action, None)
    stamp = clock.stamp_now(action.viewer.username)
    # A double click repeats the form's token and its content; a corrected form repeats only the token.
    key = fingerprint(request.path, request.POST, request.FILES) if request.POST.get("submission") else ""
    try:
        answer = submit(action, stamp, request.POST, request.FILES, key)
    except InvalidForm as invalid:
        return _show(action, None if isinstance(invalid.form, BehalfForm) else invalid.form, 400)
    except Refusal as refusal:
        return _show(action, None, 409, refusal=refusal)
    if answer.done and (action.stay or action.secret or not (action.writes or answer.url)):
        return _show(action, None, done=answer.done)
    messages.success(request, answer.message, extra_tags="while-waiting" if answer.approval else "")
    return redirect(answer.url or _back(action))
