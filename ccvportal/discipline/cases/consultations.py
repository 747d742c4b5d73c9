"""A panel's question to the committee on how to read a rule, which must give nothing of the case (644).

The committee can read the case's file, so the question stays out of it, and is shown with no case or author.
"""

import re
from unicodedata import combining, normalize

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.models import User
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role
from ccvportal.discipline.cases.confidentiality import Reader
from ccvportal.discipline.cases.numbers import discreet_number
from ccvportal.discipline.cases.seals import add_seal
from ccvportal.discipline.cases.stages import BEFORE_PANEL, Part
from ccvportal.discipline.cases.submissions import LONGEST_LINE
from ccvportal.discipline.models import Case, Consultation, Opinion
from ccvportal.discipline.texts import required_text

PANEL = frozenset({Part.CHAIR, Part.PANELLIST})


def may_ask(reader: Reader, case: Case) -> bool:
    return case.state in BEFORE_PANEL and Part.CHAIR in reader.parts(case)


def may_answer(reader: Reader, consultation: Consultation) -> bool:
    """Whether this user sits on the committee for that case, and not on the panel that asks."""
    parts = reader.parts(consultation.case)
    return not consultation.answer and Part.COMMITTEE in parts and not parts & PANEL


def consultations_of(reader: Reader) -> list[Consultation]:
    """What this user's panels asked, and what was put to them as the committee. Newest first."""
    rows = Consultation.objects.select_related("opinion", "case").prefetch_related("case__seats")
    return [row for row in rows.order_by("-id") if reader.parts(row.case) & {*PANEL, Part.COMMITTEE}]


def _plain(text: str) -> str:
    letters = "".join(letter for letter in normalize("NFKD", text) if not combining(letter))
    return " ".join(letters.casefold().split())


def _require_anonymous(case: Case, text: str) -> None:
    agents = [case.agent, *filter(None, [case.complainant])]
    for name in (case.number, *(name for agent in agents for name in (agent.code, agent.name))):
        if re.search(rf"(?<!\w){re.escape(_plain(name))}(?!\w)", _plain(text)):
            message = _("The question may reveal nothing of the case (article 644). Take out “%(name)s”.")
            raise Refusal("reveals_case", message % {"name": name})


@article("644")
@locked
def ask(stamp: Stamp, user: User, number: str, rule: str, question: str) -> Consultation:
    reader = Reader(user)
    if not (case := reader.find(number)) or not may_ask(reader, case):
        message = _("Only the chair of a panel asks, and only before it resolves (article 644).")
        raise Refusal("wrong_role", message)
    rule, question = required_text(rule, "644", longest=LONGEST_LINE), required_text(question, "644")
    _require_anonymous(case, f"{rule}\n{question}")
    reference = discreet_number(
        stamp, question, lambda new: Consultation.objects.filter(reference=new).exists()
    )
    asked = Consultation.objects.create(
        reference=reference, case=case, rule=rule, question=question, at=stamp.at, actor=stamp.actor
    )
    add_seal(asked)
    message = gettext_noop("A panel asks for the committee's opinion on how to read a rule (article 644).")
    notify(stamp, Topic.SANCTIONS, "discipline.consulted", Role.COMMITTEE, message, link=links.CONSULTATIONS)
    return asked


@article("644")
@locked
def answer(stamp: Stamp, user: User, reference: str, text: str) -> Opinion:
    asked = Consultation.objects.filter(reference=reference).first()
    if not asked or not may_answer(Reader(user), asked):
        raise Refusal("nothing_to_answer", _("No such question awaits your opinion (article 644)."))
    opinion = Opinion.objects.create(
        consultation=asked, text=required_text(text, "644"), at=stamp.at, actor=stamp.actor
    )
    add_seal(opinion)
    message = gettext_noop("The committee has answered a panel's question (article 644).")
    notify(stamp, Topic.SANCTIONS, "discipline.opinion", Role.PANEL, message, link=links.CONSULTATIONS)
    return opinion
