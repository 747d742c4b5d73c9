"""A second person's approval. The request is stored as a command, and runs only when another approves it."""

import secrets
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, cast

from django import forms
from django.core.exceptions import ImproperlyConfigured, ObjectDoesNotExist
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest
from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, clock, money
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import if_books_are_free, locked, rehearsal
from ccvportal.common.models import User
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import AGENT_ROLES, Role
from ccvportal.common.words import stored_term
from ccvportal.market.models import Split
from ccvportal.rulebook.parameters import parameters_on
from ccvportal.web import arguments, legacy_approvals
from ccvportal.web.actions import Action
from ccvportal.web.commands import Command, Done, Facts, Holding, not_available, stale
from ccvportal.web.fields import MoneyField, PriceField, SelectionField, SharesField
from ccvportal.web.models import Approval, Attachment
from ccvportal.web.requesters import requester_of
from ccvportal.web.routes import Words, routes, url
from ccvportal.web.viewer import Viewer

State = Approval.State
UNMISTAKABLE = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"
FIGURES: dict[type, Any] = {
    MoneyField: money.money_text,
    PriceField: money.price_text,
    SharesField: "{:,}".format,
}


def title_of(approval: Approval) -> Words:
    route = routes().get(approval.action)
    return route.title if route else approval.action


def subject_keys(approval: Approval) -> dict[str, Any]:
    return approval.subject_keys if approval.command else legacy_approvals.path_values(approval)


def commands() -> dict[str, type[Command]]:
    """The commands that the actions name, by the name under which they are stored."""
    found: dict[str, type[Command]] = {}
    for route in routes().values():
        kind = route.command_class() if issubclass(route, Action) else None
        if kind and found.setdefault(kind.name, kind) is not kind:
            raise ImproperlyConfigured(f"{kind} has the name of {found[kind.name]}")
    return found


def _for_deciders(viewer: Viewer) -> Q:
    roles = Q(
        *[("approvers__contains", f",{role},") for role in viewer.roles], ("pk__in", []), _connector=Q.OR
    )
    return roles & Q(agent=viewer.agent) if viewer.agent else roles


def _confidential_actions() -> list[str]:
    return [name for name, route in routes().items() if issubclass(route, Action) and route.confidential]


def visible(viewer: Viewer) -> QuerySet[Approval]:
    """Requests that one made or may decide; at an agent, also those that one could make, or staff made."""
    if viewer.agent:
        open_to_it = Q(action__in=[name for name, route in routes().items() if route.admits(viewer)])
        mine = _for_deciders(viewer) | Q(requested_by=viewer.user) | open_to_it | ~Q(behalf_reason="")
        return Approval.objects.filter(mine, agent=viewer.agent)
    mine = _for_deciders(viewer) | Q(requested_by=viewer.user)
    if viewer.has({Role.AUDITOR}):
        mine |= ~Q(action__in=_confidential_actions())
    return Approval.objects.filter(mine)


def awaiting(viewer: Viewer) -> QuerySet[Approval]:
    return Approval.objects.filter(_for_deciders(viewer), state=State.WAITING).exclude(
        requested_by=viewer.user
    )


def lacks_an_approver(approval: Approval) -> bool:
    """Whether an agent's own request has no confirmed approver there, other than its requester."""
    if approval.agent is None or approval.behalf_reason:
        return False
    colleagues = User.objects.filter(membership__agent=approval.agent, is_active=True, nomination=None)
    return not any(user.has_role(Role.APPROVER) for user in colleagues.exclude(pk=approval.requested_by_id))


def twin_of(approval: Approval, viewer: Viewer) -> Approval | None:
    """Another request for the very same thing, which waits too or has been approved within a day of it."""
    recent = Q(state=State.APPROVED, decided_at__gte=approval.requested_at - timedelta(days=1))
    alike = visible(viewer).filter(
        Q(state=State.WAITING) | recent, command=approval.command, agent=approval.agent
    )
    others = alike.exclude(pk=approval.pk).exclude(command="").order_by("-pk")
    return next((each for each in others if each.arguments == approval.arguments), None)


def _term(field: forms.Field, value: Any) -> tuple[str, bool]:
    """A value as people read it, and whether it is a label that can be translated."""
    if type(field) in FIGURES:
        return FIGURES[type(field)](value), False
    if isinstance(value, bool):
        return gettext_noop("Yes") if value else gettext_noop("No"), True
    if hasattr(field.widget, "choices") and not isinstance(field, forms.ModelChoiceField | SelectionField):
        labels = {str(key): str(label) for key, label in field.widget.choices}
        chosen = value if isinstance(value, list) else [value]
        return ", ".join(labels.get(str(each), str(each)) for each in chosen), True
    words, keys = getattr(field, "words", {}), str(value).replace(" ", "").split(",")
    if words.keys() >= set(keys):
        return ", ".join(str(words[key]) for key in keys), True
    if isinstance(value, list | QuerySet):
        return ", ".join(map(str, value)), False
    return clock.instant_text(value) if isinstance(value, datetime) else str(value), False


def _terms(form: forms.Form) -> list[Any]:
    terms = []
    with translation.override(None):
        for bound in form:
            value = form.cleaned_data.get(bound.name)
            if value not in (None, "", []) and not (bound.is_hidden and value is False):
                shown = bound.data if isinstance(bound.field, forms.FileField) else value
                terms.append([str(bound.label), *_term(bound.field, shown)])
    return terms


def _choices_in_words(text: str) -> str:
    """One label, or else the several that a multiple choice joined."""
    whole = stored_term(text)
    return whole if whole != text else ", ".join(map(stored_term, text.split(", ")))


def terms_in_words(terms: Iterable[Any]) -> list[dict[str, str]]:
    return [
        {"label": stored_term(label), "value": _choices_in_words(text) if is_label else text}
        for label, text, is_label in terms
    ]


def terms_of(approval: Approval) -> list[dict[str, str]]:
    return terms_in_words(approval.terms)


def _tell(stamp: Stamp, approval: Approval, kind: str, message: str) -> None:
    staff = [role for role in Role if f",{role}," in approval.approvers and role not in AGENT_ROLES]
    code = approval.agent.code if approval.agent else ""
    details = {"route": approval.action, "terms": approval.terms, "behalf_reason": approval.behalf_reason}
    if confidential := approval.action in _confidential_actions():
        audit.record(stamp, kind, approval.number, route=approval.action)
    else:
        audit.record(stamp, kind, approval.number, agent=code, outcome=approval.outcome, **details)
    notify(
        stamp,
        Topic.SANCTIONS if confidential else Topic.APPROVALS,
        kind,
        [*staff, *filter(None, [code])],
        message,
        subject=approval.number,
        link=url("approval", number=approval.number),
        number=approval.number,
        action=title_of(approval),
        user=stamp.actor,
        agent=code,
        reason=approval.behalf_reason,
    )


def _first_money(form: forms.Form) -> Holding | None:
    amounts = (form.cleaned_data.get(bound.name) for bound in form if isinstance(bound.field, MoneyField))
    return next(((money.CASH, amount) for amount in amounts if amount is not None), None)


def _as_command(action: Action[Any], form: forms.Form) -> tuple[dict[str, Any], arguments.Files]:
    command = action.command(form.cleaned_data)
    if commands().get(command.name) is not type(command):
        raise ImproperlyConfigured(f"{type(action)}.command must be annotated as returning {type(command)}")
    values, files = arguments.encode(command)
    keys = {name: str(value) for name, value in action.kwargs.items()}
    asset, amount = command.at_stake(action.viewer) or _first_money(form) or ("", None)
    summary = {"concerns": command.concerns(action.viewer), "asset": asset, "amount": amount}
    return {"command": command.name, "arguments": values, "subject_keys": keys, **summary}, files


@locked
def request(stamp: Stamp, action: Action[Any], form: forms.Form) -> Approval:
    # The request is rehearsed, so that a refusal comes now and not after an approver has been asked.
    with rehearsal():
        action.run(stamp, dict(form.cleaned_data))
    # The rehearsal may have changed the object in memory, so it is loaded again.
    keep = _as_command if action.command_class() else legacy_approvals.as_entered
    asked, files = keep(action.open(), form)
    approval = Approval.objects.create(
        number="".join(secrets.choice(UNMISTAKABLE) for _letter in range(8)),
        action=action.name,
        terms=_terms(form),
        subject=" · ".join(map(str, action.kwargs.values())) or str(form.cleaned_data.get("security") or ""),
        agent=action.viewer.agent,
        behalf_reason=action.behalf_reason,
        approvers=f",{','.join(sorted(action.deciders()))},",
        requested_by=cast(Any, action.viewer.user),
        requested_at=stamp.at,
        **{"concerns": action.viewer.agent, **asked},
    )
    for name, upload in files.items():
        Attachment.objects.create(
            approval=approval, field=name, name=str(upload.name), content=b"".join(upload.chunks())
        )
    if action.behalf_reason:
        message = gettext_noop(
            "The CCV has entered “%(action)s” on behalf of %(agent)s, as request %(number)s, which awaits a "
            "second person. Reason: %(reason)s"
        )
    else:
        message = gettext_noop("%(user)s asks for approval of “%(action)s”, request %(number)s.")
    _tell(stamp, approval, "approval.requested", message)
    return approval


def _require_same_shares(approval: Approval) -> None:
    """A number of shares that was entered before a split does not mean the same after it."""
    since = Split.objects.filter(
        security__key=approval.asset, effective_on__gte=clock.local(approval.requested_at).date()
    )
    for day in since.values_list("effective_on", flat=True) if approval.asset not in ("", money.CASH) else ():
        if parameters_on(day).instant("opening_time") > approval.requested_at:
            raise stale(
                _("%(security)s has been split since, so its shares are no longer the same.")
                % {"security": approval.asset}
            )


def _command_of(approval: Approval) -> tuple[Command, Viewer]:
    """The stored command and its requester, provided that they could still ask for it."""
    _route, requester = requester_of(approval)
    _require_same_shares(approval)
    if (kind := commands().get(approval.command)) is None:
        raise stale()
    try:
        command = arguments.decode(kind, approval.arguments, approval.files())
        if not command.in_view(requester):
            raise stale()
    except (ObjectDoesNotExist, Http404):
        raise stale() from None
    return command, requester


def _form_of(approval: Approval, http_request: HttpRequest | None) -> tuple[Action[Any], dict[str, Any]]:
    """The same for a request that holds a form in place of a command."""
    _require_same_shares(approval)
    return legacy_approvals.revive(approval, http_request)


def preview(approval: Approval, http_request: HttpRequest | None = None) -> Facts | str:
    """How things stand for a waiting request. Raises `Refusal` if it no longer holds."""
    stamp = clock.stamp_now(approval.requested_by.username)
    if approval.command:
        command, requester = _command_of(approval)
        if not command.available():
            raise not_available()
        return command.preview(stamp, requester)
    action, data = _form_of(approval, http_request)
    return action.preview(stamp, data) or action.facts()


def _carry_out(stamp: Stamp, approval: Approval, http_request: HttpRequest | None) -> Done:
    if approval.command:
        command, requester = _command_of(approval)
        return command.carry_out(stamp, requester)
    action, data = _form_of(approval, http_request)
    return action.run(stamp, data)


def rehearse(approval: Approval, http_request: HttpRequest | None = None) -> None:
    """Raise the `Refusal` that approving would meet now. A page never waits, so busy books are not asked."""

    def carry_out_and_undo() -> None:
        with rehearsal():
            _carry_out(clock.stamp_now(approval.requested_by.username), approval, http_request)

    if_books_are_free(carry_out_and_undo)


def _waiting(number: str) -> Approval:
    approval = Approval.objects.get(number=number)
    if approval.state != State.WAITING:
        raise Refusal("already_decided", _("This request has already been decided."))
    return approval


def decidable(number: str, viewer: Viewer) -> Approval:
    approval = _waiting(number)
    if approval.requested_by == viewer.user:
        raise Refusal("own_request", _("Nobody decides their own request. Ask a colleague."))
    if not awaiting(viewer).filter(pk=approval.pk).exists():
        raise Refusal("not_an_approver", _("Your role cannot decide this request."))
    return approval


def _close(
    stamp: Stamp, approval: Approval, viewer: Viewer, state: str, outcome: Words, message: str
) -> None:
    approval.state, approval.outcome = state, str(outcome)
    approval.decided_by, approval.decided_at = viewer.user, stamp.at
    approval.save()
    _tell(stamp, approval, f"approval.{state}", message)


@locked
def approve(stamp: Stamp, number: str, viewer: Viewer, http_request: HttpRequest | None = None) -> Done:
    """Run a request in its requester's name, at the time of approval. If refused, it goes on waiting."""
    approval = decidable(number, viewer)
    done = _carry_out(Stamp(stamp.at, approval.requested_by.username), approval, http_request)
    message = gettext_noop("%(user)s approved “%(action)s”, request %(number)s, and it has been carried out.")
    _close(stamp, approval, viewer, State.APPROVED, done.message, message)
    return done


@locked
def decline(stamp: Stamp, number: str, viewer: Viewer, reason: str) -> None:
    message = gettext_noop("%(user)s declined “%(action)s”, request %(number)s.")
    _close(stamp, decidable(number, viewer), viewer, State.DECLINED, reason, message)


def withdrawable(number: str, viewer: Viewer) -> Approval:
    approval = _waiting(number)
    if approval.requested_by != viewer.user:
        raise Refusal("not_the_requester", _("Only the person who made a request can withdraw it."))
    return approval


@locked
def withdraw(stamp: Stamp, number: str, viewer: Viewer) -> None:
    approval = withdrawable(number, viewer)
    message = gettext_noop("%(user)s withdrew “%(action)s”, request %(number)s.")
    _close(stamp, approval, viewer, State.WITHDRAWN, "", message)
