"""First set-up: what must be in place before the timetable starts. Notice periods do not hold until then."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation, User
from ccvportal.common.outbox import STAFF, THE_MARKET, Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.members import members_without_accounts
from ccvportal.ledger.accounts import Kind
from ccvportal.ledger.models import Balance
from ccvportal.market.models import Bar, Rate, Security
from ccvportal.rulebook.calendar import business_calendar
from ccvportal.rulebook.definition import Definition
from ccvportal.rulebook.parameters import definitions, parameters_on, set_parameter

LATEST_START = timedelta(days=90)


@dataclass(frozen=True)
class Item:
    """One line of the set-up checklist. Where a file can load it, ``name`` is that kind of file."""

    name: str
    label: str
    done: bool
    state: str
    required: bool = True


def under_way() -> bool:
    return Installation.objects.filter(started_on=None).exists()


def unconfirmed(day: date) -> list[Definition]:
    parameters = parameters_on(day)
    return [definition for name, definition in definitions().items() if parameters.is_assumed(name)]


def checklist(day: date) -> list[Item]:
    agents = Agent.objects.exclude(starts_on=None)
    unsponsored = agents.filter(kind=Agent.Kind.NON_CLEARING, sponsorships=None).count()
    unregistered = members_without_accounts(day).count()
    securities = Security.objects.count()
    priced = Bar.objects.values("security").distinct().count()
    rates = sorted(Rate.objects.values_list("name", flat=True).distinct())
    balances = Balance.objects.exclude(kind=Kind.OUTSIDE).exclude(amount=0).count()
    assumed = len(unconfirmed(day))
    loaded = _("Loaded: %(count)s")
    desk = sum(user.has_role(*STAFF) for user in User.objects.filter(is_active=True, membership=None))
    return [
        Item(
            "staff",
            _("Two people in operations or risk"),
            desk >= 2,
            _("Invited: %(count)s") % {"count": desk},
        ),
        Item("agents", _("Agents"), agents.clearing().exists(), loaded % {"count": agents.count()}),
        Item(
            "sponsorships",
            _("Sponsorships"),
            agents.exists() and not unsponsored,
            _("Non-clearing agents without a clearing agent: %(count)s") % {"count": unsponsored},
            required=False,
        ),
        Item(
            "accounts",
            _("Accounts at Indeval"),
            agents.exists() and not unregistered,
            _("Members with no account on file: %(count)s") % {"count": unregistered},
            required=False,
        ),
        Item("securities", _("Securities"), securities > 0, loaded % {"count": securities}),
        Item(
            "prices",
            _("Prices"),
            priced > 0,
            _("Securities with prices: %(priced)s of %(all)s") % {"priced": priced, "all": securities},
        ),
        Item("rates", _("Rates"), Rate.Name.TIIE28 in rates, loaded % {"count": ", ".join(rates) or 0}),
        Item("balances", _("Opening balances"), balances > 0, loaded % {"count": balances}, required=False),
        Item(
            "parameters",
            _("Assumed parameters"),
            not assumed,
            _("To confirm: %(count)s") % {"count": assumed},
        ),
    ]


def earliest_start(now: datetime) -> date:
    """The first day on which the timetable may start.

    Today until its opening, and then the next business day: no day starts with steps already late.
    """
    calendar, today = business_calendar(), now.date()
    if calendar.is_business_day(today) and now < parameters_on(today).instant("opening_time"):
        return today
    return calendar.add(today, 1)


def _require_under_way() -> None:
    if not under_way():
        raise Refusal(
            "setup_finished", _("Set-up is over. Parameters now change on their own page, with notice.")
        )


@locked
def confirm_parameters(stamp: Stamp, values: dict[str, str], source: str) -> None:
    """Make these the CCV's own values, whether or not they differ from the assumed ones."""
    _require_under_way()
    for name, value in values.items():
        set_parameter(stamp, name, value, stamp.day, source)


@locked
def finish(stamp: Stamp, first_day: date) -> None:
    _require_under_way()
    if missing := [item.label for item in checklist(stamp.day) if item.required and not item.done]:
        message = _("Set-up cannot end without: %(missing)s.")
        raise Refusal("setup_incomplete", message % {"missing": ", ".join(missing)})
    earliest, latest = earliest_start(stamp.at), stamp.day + LATEST_START
    if not earliest <= first_day <= latest or not business_calendar().is_business_day(first_day):
        message = _("The first day must be a business day from %(earliest)s to %(latest)s.")
        raise Refusal("bad_first_day", message % {"earliest": earliest, "latest": latest})
    Installation.objects.update(started_on=first_day)
    audit.record(stamp, "setup.finish", first_day)
    message = gettext_noop("The timetable starts on %(day)s.")
    notify(stamp, Topic.OPERATIONS, "setup.finished", THE_MARKET, message, day=first_day)
