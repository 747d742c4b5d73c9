"""The letter of a step, as PDF. One that imposes a measure has the five contents of article 604.06."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common.articles import article
from ccvportal.common.clock import local
from ccvportal.common.pdf import Letter
from ccvportal.discipline.cases.particulars import evidence_of, fine_text, particulars
from ccvportal.discipline.cases.rules import Term, Unit
from ccvportal.discipline.cases.stages import PARTS, Part
from ccvportal.discipline.cases.terms import PAYMENT
from ccvportal.discipline.models import Entry
from ccvportal.discipline.sanctions.catalogue import MEASURES, Infraction, MeasureType
from ccvportal.discipline.sanctions.infractions import infraction_on

IMPOSING = {"warn", "impose", "execute"}
# The letters of these steps show the measure sought or decided.
WITH_MEASURE = {
    "report",
    "charge",
    "apply_measure",
    "resolve",
    "reform_resolution",
    "uphold_fine",
    "modify_fine",
}
TITLES = {
    action: title
    for actions, title in {
        "warn impose execute": gettext_noop("Notice of a disciplinary measure"),
        "report": gettext_noop("Report of a breach"),
        "charge": gettext_noop("Statement of charges"),
        "summon": gettext_noop("Notice that a disciplinary procedure has begun"),
        "close_study": gettext_noop("Notice that the study of the case has ended"),
        "fix_term": gettext_noop("Notice of the term for the reserved evidence"),
        "ask_agent": gettext_noop("Requirement of information"),
        "notify_resolution notify_review": gettext_noop("Notice of a resolution"),
    }.items()
    for action in actions.split()
}
RIGHTS = {
    "impose": gettext_noop(
        "Once the fine is paid, you may ask the Disciplinary Committee to reconsider it, between 08:30 and "
        "17:30 and within 5 business days of this notice (articles 613 to 616)."
    ),
    "summon": gettext_noop(
        "You have 10 business days from this notice to file your defence with its evidence. If you do not, "
        "or you refuse to acknowledge this notice, the charges are admitted (articles 629, 630 and 635)."
    ),
    "close_study": gettext_noop(
        "Late evidence may be offered once, before 17:00 on the business day after this notice (articles 639 "
        "and 640)."
    ),
    "notify_resolution": gettext_noop(
        "Either party may ask for review within 5 business days (article 647)."
    ),
    "reject_evidence": gettext_noop("Either party may ask for review within 5 business days (article 647)."),
    "accept_evidence": gettext_noop("The other party has 5 business days to reply (article 642)."),
    "fix_term": gettext_noop(
        "The term runs from this notice. After it, the panel decides without that evidence (articles 632 and "
        "633)."
    ),
    "ask_agent": gettext_noop("Failing to cooperate is infraction 604.VI (article 626)."),
}


def _measure(entry: Entry, infraction: Infraction) -> str:
    kept = entry.details["letter"]
    name = _("Type %(type)s: %(measure)s") % {
        "type": infraction.type,
        "measure": _(MEASURES[infraction.type]),
    }
    return f"{name}. {fine_text(kept['days'], kept['unit'], kept['unit_value'])}" if kept["days"] else name


def _charges(letter: Letter, entry: Entry, infraction: Infraction) -> None:
    letter.heading(_("The facts")).paragraph(entry.details["letter"]["facts"] or _(infraction.description))
    letter.facts([(_("Day of the breach"), entry.case.deadline), *evidence_of(entry.case)])
    letter.heading(_("The obligation that was not met"))
    letter.paragraph(_("Article %(article)s.") % {"article": infraction.obligation})
    letter.heading(_("The measure and its basis"))
    basis = _("Articles 6002 of the Reglamento and %(code)s of the Manual: %(description)s.")
    letter.paragraph(basis % {"code": infraction.code, "description": _(infraction.description)})
    letter.paragraph(_measure(entry, infraction))


def _consequences(letter: Letter, entry: Entry, infraction: Infraction) -> None:
    if code := entry.details.get("next_infraction"):
        length, unit = entry.details["next_term"]
        warning = _(
            "Unless you comply within %(term)s of this notice, the measure of article %(code)s follows."
        )
        letter.heading(_("Additional term")).paragraph(
            warning % {"term": Term(length, Unit(unit)), "code": code}
        )
    if infraction.fined:
        letter.heading(_("Term for payment"))
        letter.paragraph(_("Pay within %(term)s of this notice (article 611).") % {"term": PAYMENT})
    if infraction.type == MeasureType.D:
        letter.paragraph(_("It takes effect on the business day after this notice (article 612)."))


@article("604.06")
def letter_of(entry: Entry) -> bytes:
    case, code = entry.case, entry.details["letter"]["infraction"]
    original = entry.details.get("copy_of", entry.action)
    letter = Letter(
        _(TITLES.get(entry.action, gettext_noop("Resolution"))), reference=f"{case.number}/{entry.number}"
    )
    to = [(_("Addressed to"), _("The legal representative of %(name)s") % {"name": case.agent.name})]
    letter.facts(
        [
            *(to if entry.to_agent else [(_("Agent"), case.agent.name)]),
            (_("Date"), local(entry.at).date()),
            (_("Case"), case.number),
            (_("Step"), f"{_(entry.kind.label)} ({entry.article})"),
        ]
    )
    if code and original in IMPOSING | WITH_MEASURE:
        _charges(letter, entry, infraction_on(case.deadline, code))
    if entry.action in IMPOSING:
        _consequences(letter, entry, infraction_on(case.deadline, code))
    if account := entry.details["letter"].get("account"):
        letter.facts([(_("Account to pay into"), account), (_("Reference to quote"), case.number)])
    if entry.text and original not in {"warn", "report", "charge"}:
        letter.heading(_("Grounds and reasons")).paragraph(entry.text)
    letter.facts(particulars(entry))
    if entry.action in RIGHTS:
        letter.paragraph(_(RIGHTS[entry.action]))
    letter.signature(entry.actor_name or entry.actor, _(PARTS[Part(entry.part)]))
    if entry.part == Part.CHAIR and (
        seated := case.entries.filter(number__lt=entry.number, details__has_key="panel").last()
    ):
        # Every member of the panel signs its resolution (643). The chair, who comes first, has just done so.
        for name in seated.details["panel"][1:] if original in {"resolve", "acquit"} else ():
            letter.signature(name, _(PARTS[Part.PANELLIST]))
    return letter.note(_("Confidential under articles 625 and 652 of the Manual.")).render()
