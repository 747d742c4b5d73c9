"""Announcing corporate actions, and carrying each out on its day."""

from datetime import date, timedelta
from fractions import Fraction
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import audit, facts, links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import price_text
from ccvportal.common.outbox import ALL_AGENTS, STAFF, Topic, notify
from ccvportal.common.refusals import Refusal, require_reason
from ccvportal.common.words import by_count
from ccvportal.market.models import Security, Split
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.parameters import parameters_on
from settlement.corporate_actions import dividends, payments, plausibility, reversal, splits
from settlement.fails.cash_settlement.tenders import require_price
from settlement.models import CorporateAction

Kind, State = CorporateAction.Kind, CorporateAction.State
LARGEST_TERM = 10_000
TO_APPLY, UNDONE = (State.ANNOUNCED, State.RECORDED), (State.CANCELLED, State.REVERSED)


def _tell(
    stamp: Stamp, action: CorporateAction, to: Any, message: str, kind: str = "", **values: Any
) -> None:
    kind = f"corporate_action.{kind or action.state}"
    audit.record(stamp, kind, action, security=action.security.key, **values)
    values |= {
        "folio": action,
        "security": action.security,
        "link": links.CORPORATE_ACTION.format(action.folio),
    }
    notify(stamp, Topic.SETTLEMENT, kind, to, message, **values)


def _announce(stamp: Stamp, source: str, **terms: Any) -> CorporateAction:
    if not source.strip():
        raise Refusal("reason_required", _("Name the issuer's or the depository's notice."))
    return CorporateAction.objects.create(source=source, author=stamp.actor, announced_at=stamp.at, **terms)


def _mark_applied(stamp: Stamp, action: CorporateAction) -> None:
    action.state, action.applied_at = State.APPLIED, stamp.at
    action.save()


def _mark_undone(stamp: Stamp, action: CorporateAction, state: CorporateAction.State, reason: str) -> None:
    require_reason(reason)
    action.state, action.undone_at, action.undone_by, action.undone_because = (
        state,
        stamp.at,
        stamp.actor,
        reason,
    )
    action.save()


def _require_business_days(*days: date) -> None:
    for day in days:
        if not business_calendar().is_business_day(day):
            raise Refusal("not_a_business_day", _("%(day)s is not a business day.") % {"day": day})


@locked
def announce_split(
    stamp: Stamp,
    security: Security,
    day: date,
    new: int,
    old: int,
    source: str,
    *,
    fraction_price: int | None = None,
    confirmed: bool = True,
    catch_up: bool = False,
) -> CorporateAction:
    """Announce that from ``day``, ``new`` shares stand for every ``old``.

    A split dated no later than the portal's first day is applied at once, and leaves balances alone.
    ``fraction_price`` is what the issuer pays for a new share's fractions, in millionths.
    Terms that look like a slip are refused unless they are ``confirmed``.
    With ``catch_up``, a split that missed today's opening is applied at once, if no share has moved since.
    """
    if fraction_price is not None:
        require_price(fraction_price)
    if new == old or not (0 < new <= LARGEST_TERM and 0 < old <= LARGEST_TERM):
        message = _("Give two different whole numbers from 1 to %(most)s.")
        raise Refusal("bad_ratio", message % {"most": f"{LARGEST_TERM:,}"})
    historical = plausibility.is_historical(day, stamp.day)
    missed = plausibility.missed_opening(stamp, day)
    if not historical:
        _require_business_days(day)
    if missed and not (catch_up and stamp.at < parameters_on(day).instant("closing_time")):
        raise Refusal("too_late", _("A split is applied at its day's opening, and that has passed."))
    if missed and splits.moved_since_opening(security, day):
        message = _("Shares of %(security)s have moved since today's opening, so it is too late for today.")
        raise Refusal("too_late", message % {"security": security})
    announced = security.corporate_actions.filter(kind=Kind.SPLIT).exclude(state__in=UNDONE)
    if any(
        rows.filter(effective_on=day).exists()
        for rows in (announced, Split.objects.filter(security=security))
    ):
        raise Refusal("already_announced", _("This security already has a split on that day."))
    if not confirmed:
        plausibility.require_plausible(
            plausibility.split_doubts(stamp, security, day, Fraction(new, old), fraction_price)
        )
    terms = {
        "security": security,
        "effective_on": day,
        "new": new,
        "old": old,
        "fraction_price": fraction_price,
    }
    action = _announce(stamp, source, kind=Kind.SPLIT, **terms)
    if historical:
        splits.apply_historical_split(stamp, action)
        _mark_applied(stamp, action)
    message = by_count(
        new,
        gettext_noop("From %(day)s, 1 share of %(security)s stands for every %(old)s."),
        gettext_noop("From %(day)s, %(new)s shares of %(security)s stand for every %(old)s."),
    )
    _tell(stamp, action, STAFF if historical else (ALL_AGENTS, *STAFF), message, day=day, new=new, old=old)
    if missed:
        _apply(stamp, action)
        facts.record(splits.SplitCaughtUp(stamp, action))
    return action


@locked
def announce_dividend(
    stamp: Stamp,
    security: Security,
    record_date: date,
    paid_on: date,
    per_share: int,
    source: str,
    *,
    confirmed: bool = True,
    catch_up: bool = False,
) -> CorporateAction:
    """Announce a cash dividend of ``per_share`` millionths of a peso.

    With ``catch_up``, one that missed its record date's close is taken until the next opening.
    """
    require_price(per_share)
    _require_business_days(record_date, paid_on)
    last = parameters_on(record_date).instant("closing_time")
    if catch_up:
        last = parameters_on(business_calendar().add(record_date, 1)).instant("opening_time")
    if last <= stamp.at:
        raise Refusal("too_late", _("Rights are recorded at the record date's close, and that has passed."))
    if paid_on <= record_date:
        raise Refusal("bad_date", _("The payment date must be after the record date."))
    terms = {
        "security": security,
        "record_date": record_date,
        "effective_on": paid_on,
        "per_share": per_share,
    }
    if CorporateAction.objects.filter(**terms).exclude(state__in=UNDONE).exists():
        raise Refusal("already_announced", _("This dividend has been announced already."))
    if not confirmed:
        plausibility.require_plausible(
            plausibility.dividend_doubts(stamp, security, record_date, paid_on, per_share)
        )
    action = _announce(stamp, source, kind=Kind.DIVIDEND, **terms)
    message = gettext_noop(
        "%(security)s pays %(price)s a share on %(day)s, to holders at the close of %(record)s."
    )
    values: dict[str, Any] = {"price": price_text(per_share), "day": paid_on, "record": record_date}
    _tell(stamp, action, (ALL_AGENTS, *STAFF), message, **values)
    return action


@locked
def cancel_action(stamp: Stamp, action: CorporateAction, reason: str) -> None:
    action.refresh_from_db()
    if action.state not in TO_APPLY:
        raise Refusal(
            "action_closed", _("Only a corporate action that is still to be applied can be cancelled.")
        )
    _mark_undone(stamp, action, State.CANCELLED, reason)
    message = gettext_noop("Corporate action %(folio)s of %(security)s is cancelled: %(reason)s")
    _tell(stamp, action, (ALL_AGENTS, *STAFF), message, reason=reason)


@locked
def reverse_action(stamp: Stamp, action: CorporateAction, reason: str) -> None:
    """Undo an action that was applied by mistake, or refuse with every reason why it no longer can be."""
    action.refresh_from_db()
    if action.state != State.APPLIED:
        raise Refusal("not_applied", _("Only a corporate action that has been applied can be reversed."))
    if found := reversal.obstacles(stamp.day, action):
        raise Refusal("cannot_reverse", " ".join([_("It can no longer be reversed."), *found]))
    _mark_undone(stamp, action, State.REVERSED, reason)
    reversal.undo(stamp, action)
    message = gettext_noop("Corporate action %(folio)s of %(security)s is reversed: %(reason)s")
    _tell(stamp, action, (ALL_AGENTS, *STAFF), message, reason=reason)
    facts.record(reversal.ActionReversed(stamp, action))


def takes_fraction_price(action: CorporateAction) -> bool:
    """Whether it is a split that may leave fractions, or that has left some."""
    if action.kind != Kind.SPLIT or action.ratio.denominator == 1 or action.state in UNDONE:
        return False
    return action.state == State.ANNOUNCED or action.entitlements.exists()


@locked
def record_fraction_price(
    stamp: Stamp, action: CorporateAction, price: int, *, confirmed: bool = True
) -> None:
    """Record or correct what the issuer pays for fractions. An applied split pays the difference at once."""
    action.refresh_from_db()
    require_price(price)
    if not takes_fraction_price(action):
        raise Refusal("no_fractions", _("This corporate action leaves no fractions to pay."))
    if price == action.fraction_price:
        raise Refusal("unchanged", _("That is already the price for its fractions."))
    if not confirmed:
        plausibility.require_plausible(plausibility.fraction_price_doubts(stamp, action, price))
    action.fraction_price = price
    action.save()
    if action.state == State.APPLIED:
        payments.pay_fractions(stamp, action, price)
    message = gettext_noop(
        "The fractions that split %(folio)s of %(security)s leaves are paid at %(price)s a share."
    )
    _tell(stamp, action, (ALL_AGENTS, *STAFF), message, kind="fractions", price=price_text(price))


def still_to_apply() -> QuerySet[CorporateAction]:
    rows = CorporateAction.objects.filter(state__in=TO_APPLY)
    return rows.select_related("security").order_by("effective_on", "folio")


def _record_rights(stamp: Stamp, until: date) -> int:
    actions = list(still_to_apply().filter(state=State.ANNOUNCED, record_date__lte=until))
    for action in actions:
        dividends.record_rights(stamp, action)
        action.state = State.RECORDED
        action.save()
        audit.record(stamp, "corporate_action.recorded", action, security=action.security.key)
    return len(actions)


@locked
def record_dividend_rights(stamp: Stamp) -> dict[str, int]:
    """At the close, record the rights to each dividend whose record date has come."""
    recorded = _record_rights(stamp, stamp.day)
    return {"dividends": recorded} if recorded else {}


def _apply(stamp: Stamp, action: CorporateAction) -> None:
    (splits.apply_split if action.kind == Kind.SPLIT else dividends.pay_dividend)(stamp, action)
    _mark_applied(stamp, action)
    agents = sorted(set(action.entitlements.values_list("agent__code", flat=True)))
    message = gettext_noop("Corporate action %(folio)s of %(security)s has been applied.")
    _tell(stamp, action, (*agents, *STAFF), message)


@locked
def apply_corporate_actions(stamp: Stamp) -> dict[str, int]:
    """Apply the splits and pay the dividends of the day, before anything else reads shares or prices.

    A dividend that was announced overnight has its rights recorded first, in the shares of its record date.
    """
    if not still_to_apply().exists():
        return {}
    _record_rights(stamp, stamp.day - timedelta(days=1))
    actions = list(still_to_apply().filter(effective_on__lte=stamp.day))
    for action in actions:
        _apply(stamp, action)
    return {"actions": len(actions)} if actions else {}
