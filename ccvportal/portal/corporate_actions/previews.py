"""What the second person is shown of a corporate action before it is announced, cancelled or reversed."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from fractions import Fraction
from math import trunc

from django.utils.translation import gettext as _

from ccvportal.agents.roster import Roster
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import if_books_are_free, rehearsal
from ccvportal.common.money import money_text, price_text, rounded
from ccvportal.ledger.accounts import Kind
from ccvportal.market.models import Security
from ccvportal.web.commands import change
from guarantees.margin.rules.sufficiency import Standing
from guarantees.margin.standing import assess
from settlement.corporate_actions import dividends, plausibility
from settlement.corporate_actions.effects import holders, summed
from settlement.models import CorporateAction, Entitlement
from settlement.positions.for_margin import open_positions
from settlement.words import Side

Fact = tuple[str, object]
PLACES = dict([*Side.choices, *Kind.choices])


def terms(action: CorporateAction) -> Iterator[Fact]:
    yield _("Security"), action.security.key
    if action.per_share:
        yield _("Per share"), price_text(action.per_share)
        yield _("Record date"), str(action.record_date)
    else:
        yield _("New for old"), f"{action.new}:{action.old}"
    yield _("Applied or paid on"), str(action.effective_on)


def state(action: CorporateAction, after: CorporateAction.State) -> Fact:
    return _("State"), change(action.get_state_display(), after.label)


def doubts(found: Iterable[str]) -> Iterator[Fact]:
    return ((_("Confirmed despite this"), doubt) for doubt in found)


def cash(rights: Iterable[Entitlement]) -> Iterator[Fact]:
    for right in rights:
        if amount := right.amount:
            words = _("Collects %(amount)s") if amount > 0 else _("Pays %(amount)s")
            yield f"{right.agent} · {PLACES[right.place]}", words % {"amount": money_text(abs(amount))}


def shares_restored(action: CorporateAction) -> Iterator[Fact]:
    for row in summed(action.entitlements.exclude(shares_after=None)):
        yield f"{row.agent} · {PLACES[row.place]}", change(f"{row.shares_after:,}", f"{row.shares:,}")


def rehearsed(stamp: Stamp, security: Security, act: Callable[[], object]) -> list[Fact]:
    """What doing it would do to the price and to margin. A page never waits, so busy books are not asked."""
    found: list[Fact] = []

    def figures() -> tuple[int | None, dict[int, Standing]]:
        return plausibility.price_now(stamp, security), assess(stamp.at, open_positions())

    def compare() -> None:
        with rehearsal():
            price, standings = figures()
            act()
            new_price, new_standings = figures()
        if price and new_price and price != new_price:
            found.append((_("Price"), change(price_text(price), price_text(new_price))))
        agents = Roster(stamp.day).agents
        for pk, now in standings.items():
            for label, name in ((_("Requirement"), "requirement"), (_("Shortfall"), "shortfall")):
                if (before := getattr(now, name)) != (after := getattr(new_standings[pk], name)):
                    found.append((f"{agents[pk]} · {label}", change(money_text(before), money_text(after))))

    if not if_books_are_free(compare):
        return [(_("Effect on margin"), _("A step is running. Reload the page in a moment to see it."))]
    return found or [(_("Effect on margin"), _("No agent's requirement changes."))]


def coming_split(stamp: Stamp, security: Security, day: date, ratio: Fraction) -> Iterator[Fact]:
    """Today's shares by the ratio. Rounding may give an account one more."""
    at_once = plausibility.missed_opening(stamp, day)
    yield _("Applied or paid on"), _("At once") if at_once else _("At the opening of %(day)s") % {"day": day}
    if price := plausibility.price_now(stamp, security):
        yield _("Price"), change(price_text(price), price_text(rounded(price / ratio)))
    for code, place, shares in holders(stamp.day, security):
        yield f"{code} · {PLACES[place]}", change(f"{shares:,}", f"{trunc(shares * ratio):,}")


def coming_dividend(stamp: Stamp, action: CorporateAction) -> Iterator[Fact]:
    """The dividend against the price, and who would collect or pay it if today's close were now."""
    if (price := plausibility.price_now(stamp, action.security)) and action.per_share:
        yield _("Price"), price_text(price)
        yield _("Dividend as a part of the price"), f"{action.per_share / price:.2%}"
    yield from list(cash(dividends.rights_now(stamp, action))) or [
        (_("Effect on positions and holdings"), _("No shares are due or held today."))
    ]
