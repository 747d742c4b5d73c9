"""A surcharge goes by the day of the transfer, not the day on which staff entered it (article 806)."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from django.db.models import Q, Sum
from django.utils.translation import gettext_noop

from ccvportal.agents.models import Agent
from ccvportal.billing.arrears import Account
from ccvportal.billing.models import Concept, Item, Line, Statement
from ccvportal.billing.statement_lines import surcharge_lines
from ccvportal.billing.statements import next_number
from ccvportal.common import audit, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp, local
from ccvportal.common.money import money_text, rounded
from ccvportal.common.outbox import Topic, notify
from ccvportal.rulebook.parameters import parameters_on


@article("806")
def correct_surcharges(stamp: Stamp, agent: Agent) -> None:
    """Work out each surcharge again from the payments now known. The caller holds the lock."""
    for note, lines in list(_notes_due(agent)):
        note.number, note.issued_at = next_number(agent, note.month), stamp.at
        note.save()
        for line in lines:
            line.statement = note
        Line.objects.bulk_create(lines)
        _tell(stamp, note)


def _notes_due(agent: Agent) -> Iterator[tuple[Statement, list[Line]]]:
    """Unsaved notes, oldest statement first, since each changes what was overdue at the next."""
    rows = list(agent.statements.order_by("id"))
    for statement in [row for row in rows if row.surcharge and not row.corrects_id]:
        day = local(statement.issued_at).date()
        # A transfer has no hour, so one dated on the day of issue came first only if it was entered first.
        entered = Q(recorded_at__lte=statement.issued_at) | Q(reverses__recorded_at__lte=statement.issued_at)
        earlier_transfers = agent.fee_payments.filter(Q(paid_on__lt=day) | Q(entered, paid_on=day))
        paid = earlier_transfers.aggregate(sum=Sum("amount", default=0))["sum"]
        earlier = [row for row in rows if (row.corrects_id or row.pk) < statement.pk]
        if lines := _differences(statement, Account.of(day, earlier, int(paid))):
            note = _note(statement, sum(line.amount for line in lines))
            rows.append(note)
            yield note, lines


def _surcharges_in(*statements: Statement) -> Counter[str]:
    lines = Line.objects.filter(statement__in=statements, concept=Concept.SURCHARGE)
    return Counter(dict(lines.order_by().values_list("subject").annotate(sum=Sum("amount"))))


def _differences(statement: Statement, account: Account) -> list[Line]:
    due = {line.subject: line.amount for line in surcharge_lines(account, parameters_on(account.day))}
    charged = _surcharges_in(statement, *statement.corrections.all())
    # A reversed payment restores a surcharge that it had lifted, but never adds one that was not billed.
    right = {number: min(due.get(number, 0), most) for number, most in _surcharges_in(statement).items()}
    return [
        Line(
            concept=Concept.SURCHARGE,
            item=Item.SURCHARGE_CORRECTION,
            subject=number,
            working=f"{money_text(amount)} − {money_text(charged[number])}",
            amount=amount - charged[number],
        )
        for number, amount in sorted(right.items())
        if amount != charged[number]
    ]


def _note(statement: Statement, amount: int) -> Statement:
    so_far = [statement, *statement.corrections.all()]
    # With its notes, the statement bears the VAT that it would have borne had it been right.
    vat = rounded((sum(row.subtotal for row in so_far) + amount) * Fraction(statement.vat_rate))
    return Statement(
        agent=statement.agent,
        corrects=statement,
        month=statement.month,
        due_on=statement.due_on,
        fees=0,
        surcharge=amount,
        vat_rate=statement.vat_rate,
        vat=vat - sum(row.vat for row in so_far),
    )


def _tell(stamp: Stamp, note: Statement) -> None:
    code, link = note.agent.code, links.FEE_STATEMENT.format(note)
    audit.record(stamp, "statement.correct", note, agent=code, total=note.total, corrects=str(note.corrects))
    if note.total < 0:
        message = gettext_noop(
            "Going by your transfer's date, %(total)s of the statement %(number)s is credited."
        )
    else:
        message = gettext_noop("The credit of %(total)s on the statement %(number)s no longer holds.")
    values = {"total": money_text(abs(note.total)), "number": note.corrects}
    notify(stamp, Topic.FEES, "statement.corrected", code, message, link=link, **values)
