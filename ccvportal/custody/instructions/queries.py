"""Reading instructions."""

from collections import Counter
from datetime import date, datetime, time

from django.db.models import F, Q, QuerySet, Sum
from django.utils.translation import gettext as _

from ccvportal.agents.models import Suspension
from ccvportal.agents.suspensions import suspended_agents
from ccvportal.common.clock import instant, local
from ccvportal.common.refusals import Refusal
from ccvportal.custody.instructions.words import OWN_KINDS, RETURNING_KINDS, RETURNS, Happening, Kind, State
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.models import Instruction

IN_TRANSIT = F("amount") - F("confirmed") - F("returned")


def instructions() -> QuerySet[Instruction]:
    return Instruction.objects.select_related("agent").order_by("id")


def find(reference: str) -> Instruction:
    """The instruction with this reference, in any case."""
    text = reference.strip().upper()
    if row := text.isalnum() and instructions().filter(reference=text).first():
        return row
    message = _("There is no instruction %(reference)s.")
    raise Refusal("unknown_instruction", message % {"reference": reference[:40]})


def open_instructions() -> QuerySet[Instruction]:
    """Those not yet ended, oldest first."""
    return instructions().filter(ended_at=None)


def without_account() -> QuerySet[Instruction]:
    return open_instructions().filter(account="", state=State.QUEUED)


def frozen() -> Q:
    """What was queued for an agent that has since been suspended definitively. Staff cancel it."""
    defaulters = suspended_agents(Suspension.Kind.DEFINITIVE)
    return Q(state=State.QUEUED, kind__in=RETURNING_KINDS, agent__in=defaulters)


def ready_to_send(day: date) -> QuerySet[Instruction]:
    """The queued ones that have an account, and those that staff want sent again.

    With the link assumed, staff see to withdrawals by hand, so to send one as well would pay it twice.
    """
    queued = Q(state=State.QUEUED) & (Q() if link_confirmed(day) else ~Q(kind=Kind.WITHDRAWAL))
    return open_instructions().filter(queued | Q(to_resend=True)).exclude(account="").exclude(frozen())


def overdue(now: datetime) -> QuerySet[Instruction]:
    """The open ones whose time has run out."""
    rows = open_instructions().filter(answer_by__lt=now)
    return rows if link_confirmed(now.date()) else rows.exclude(kind=Kind.WITHDRAWAL)


def rejected_on(day: date) -> QuerySet[Instruction]:
    return instructions().filter(returned__gt=0, state=State.REJECTED, ended_at__date=day)


def undelivered() -> QuerySet[Instruction]:
    """Those that came back and are still owed. Staff instruct each anew."""
    return instructions().filter(returned__gt=0, undelivered__gt=0)


def contested() -> QuerySet[Instruction]:
    """Those that came back, and that the depository then said it had carried out."""
    return instructions().filter(contested__gt=0)


def held_by_account() -> dict[tuple[str, str], int]:
    """What the books keep as under way, in transit or undelivered, by the CCV's account and the asset."""
    rows = Instruction.objects.filter(Q(ended_at=None) | Q(returned__gt=0, undelivered__gt=0))
    sums = rows.exclude(kind__in=OWN_KINDS).values_list("from_account", "asset")
    held = sums.annotate(held=Sum(IN_TRANSIT + F("undelivered")))
    return {(account, asset): int(amount) for account, asset, amount in held}


def returned_on(day: date, kind: Kind) -> set[tuple[str, str]]:
    """The owner and asset of each instruction of that day and kind of which something came back."""
    rows = Instruction.objects.filter(returned__gt=0, date=day, kind=kind)
    return set(rows.values_list("source_owner", "asset"))


def never_left(asset: str, close: datetime) -> Counter[str]:
    """By owner, what was on its way back to agents at a day's close, and is known to have stayed that night.

    That is what has come back since, and what had not been sent by the day's end.
    """
    kinds = [kind for kind in RETURNING_KINDS if kind != Kind.WITHDRAWAL]
    rows = Instruction.objects.filter(asset=asset, kind__in=kinds, written_at__lte=close)
    stayed: Counter[str] = Counter()
    for row in rows.exclude(ended_at__lte=close).prefetch_related("events"):
        night = instant(local(close).date(), time.max)
        events = list(row.events.all())
        first_sent = row.sent_at if row.times_sent == 1 else None
        waited = row.state == State.QUEUED or (first_sent and first_sent > night)
        since = sum(each.moved for each in events if each.kind == Happening.RESTATED and each.at > close)
        back = sum(each.moved for each in events if each.kind in RETURNS and each.at > close)
        stayed[row.source_owner] += row.amount - since if waited else back
    return +stayed
