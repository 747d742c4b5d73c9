"""The one way in for an action, from a page or the API: repeats, second persons and the lock."""

import hashlib
import json
from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import books_lock
from ccvportal.common.real_time import real_now
from ccvportal.common.refusals import Refusal
from ccvportal.web import approvals
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import record
from ccvportal.web.fields import AgentField, ReasonField
from ccvportal.web.models import Submission
from ccvportal.web.routes import url

KEYS_LAST = timedelta(days=7)


class BehalfForm(forms.Form):
    on_behalf_of = AgentField(label=gettext_lazy("On behalf of"), anyone=True)
    behalf_reason = ReasonField(
        label=gettext_lazy("Why the agent cannot enter it"),
        help_text=gettext_lazy("For CCV staff in a contingency (art. 717). The agent is shown this reason."),
    )


class InvalidForm(Exception):
    def __init__(self, form: forms.Form) -> None:
        self.form = form


@dataclass(frozen=True)
class Answer:
    message: str
    url: str = ""
    approval: str | None = None
    result: dict[str, Any] | None = None
    repeated: bool = False
    done: Done | None = field(default=None, compare=False)


def fingerprint(address: str, data: QueryDict, files: Any) -> str:
    entries = sorted(pair for pair in data.lists() if pair[0] != "csrfmiddlewaretoken")
    digest = hashlib.sha256(json.dumps([address, entries]).encode())
    for name, uploads in sorted(files.lists()):
        for upload in uploads:
            digest.update(f"{name}:{upload.size}:".encode())
            for chunk in upload.chunks():
                digest.update(chunk)
            upload.seek(0)
    return digest.hexdigest()


def _earlier(action: Action[Any], key: str, content: str) -> Answer | None:
    kept = Submission.objects.filter(user=action.viewer.user, key=key).first() if key else None
    if kept and kept.fingerprint != content:
        raise Refusal("idempotency_key_reused", _("That key was used for another request. Send a new one."))
    return Answer(**kept.answer, repeated=True) if kept else None


def _keep(action: Action[Any], key: str, content: str, answer: Answer) -> None:
    result = None if action.secret else answer.result
    message = str((answer.done and answer.done.again) or answer.message)
    kept = {"message": message, "url": answer.url, "approval": answer.approval, "result": result}
    Submission.objects.filter(created_at__lt=real_now() - KEYS_LAST).delete()
    Submission.objects.get_or_create(
        user=action.viewer.user, key=key, defaults={"fingerprint": content, "answer": kept}
    )


def _with_stored_values(action: Action[Any], data: QueryDict) -> QueryDict:
    """What was sent, with each optional field that it leaves out as it is stored now."""
    whole = data.copy()
    for bound in action.make_form():
        if not bound.field.required and bound.name not in data and (value := bound.value()) is not None:
            whole.setlist(bound.name, [str(each) for each in (value if isinstance(value, list) else [value])])
    return whole


def _valid_form(action: Action[Any], data: QueryDict, files: Any, partial: bool) -> forms.Form:
    if action.needs_an_agent:
        behalf = BehalfForm(data)
        if not behalf.is_valid():
            raise InvalidForm(behalf)
        action.act_for(behalf.cleaned_data["on_behalf_of"], behalf.cleaned_data["behalf_reason"])
    action.open().require_available()
    form = action.make_form(_with_stored_values(action, data) if partial else data, files)
    if not form.is_valid():
        raise InvalidForm(form)
    return form


@article("717")
def _answer(action: Action[Any], stamp: Stamp, form: forms.Form) -> Answer:
    """Run the action, or store it for a second person. What staff enter for an agent always waits."""
    if action.behalf_reason or action.needs_second_person(form.cleaned_data):
        number = approvals.request(stamp, action, form).number
        message = _(
            "Request %(number)s is waiting for a second person. Nothing happens until it is approved."
        )
        return Answer(message % {"number": number}, url("approval", number=number), number)
    done = action.run(stamp, form.cleaned_data)
    fields = action.published_fields()
    result = record(fields, done.result) if fields and done.result is not None else None
    return Answer(str(done.message), done.url, result=result, done=done)


def submit(
    action: Action[Any], stamp: Stamp, data: QueryDict, files: Any, key: str = "", *, by_api: bool = False
) -> Answer:
    """Check and run an action. After `InvalidForm` or `Refusal` nothing has changed, and the key is free.

    In the API, a field that is left out may take a default or keep its stored value. In a browser's form it
    never does, since that leaves out the boxes that are not ticked.
    """
    key = key if action.writes and action.viewer.user else ""
    content = fingerprint(action.request.path, data, files) if key else ""
    if earlier := _earlier(action, key, content):
        return earlier
    # The form is read before the lock is taken, since it may parse a large file.
    partial = by_api and action.keeps_unsent(data)
    form = _valid_form(action, action.with_api_defaults(data) if by_api else data, files, partial)
    with books_lock(few_trips=action.few_trips) if action.writes and action.atomic else nullcontext():
        if earlier := _earlier(action, key, content):
            return earlier
        answer = _answer(action, stamp, form)
        if key:
            _keep(action, key, content, answer)
        return answer
