"""What an agent must file, by when, and the ladder of measures while it does not (209, 307, 504 to 510)."""

from dataclasses import dataclass
from enum import StrEnum

from ccvportal.common.words import gettext_noop
from ccvportal.discipline.cases.rules import Term, Unit


class Who(StrEnum):
    EVERYONE = "everyone"
    CLEARING = "clearing"
    GROUP = "group"
    SPONSOR = "sponsor"


@dataclass(frozen=True)
class Duty:
    code: str
    title: str
    who: Who
    late: str
    """The infraction of not filing in time."""
    still_missing: tuple[str, int] | None = None
    """The second infraction, and its business days from the notice of the first measure (611.01)."""
    months: tuple[int, ...] = ()
    """A periodic filing is due on the last business day of these."""
    term: Term | None = None
    """Any other is due this long after its event or request."""
    longest: int | None = None
    """Whoever asks may allow up to this many business days instead."""
    requested: bool = False


_ALL, _CLEARING, _FINANCIAL = Who.EVERYONE, Who.CLEARING, ("602.IV", ("603.VIII", 25))
# fmt: off
DUTIES = {duty.code: duty for duty in (
    Duty("307", gettext_noop("Information for setting the limit"),
         _CLEARING, "603.V", ("604.I", 20), months=(1, 7)),
    Duty("505.I", gettext_noop("Quarterly financial statements"),
         _CLEARING, *_FINANCIAL, months=(1, 4, 7, 10)),
    Duty("505.II", gettext_noop("Audited yearly financial statements"),
         _CLEARING, *_FINANCIAL, months=(5,)),
    Duty("505.III", gettext_noop("The financial group's audited statements"),
         Who.GROUP, *_FINANCIAL, months=(5,)),
    Duty("505.IV", gettext_noop("External auditor's opinion"),
         _CLEARING, *_FINANCIAL, months=(5,)),
    Duty("506", gettext_noop("Information on its non-clearing agents"),
         Who.SPONSOR, "602.V", ("603.IX", 25), months=(5, 11)),
    Duty("508", gettext_noop("Yearly update of the risk management report"),
         _CLEARING, "602.VII", ("603.XI", 10), months=(3,)),
    Duty("206.III", gettext_noop("Update of the tax address or telephone"),
         _CLEARING, "602.I", term=Term(20)),
    Duty("206.XIII", gettext_noop("Update of the contracts with non-clearing agents"),
         _CLEARING, "602.I", term=Term(20)),
    Duty("209", gettext_noop("First report on the risk management system"),
         _CLEARING, "602.II", ("603.III", 20), term=Term(10)),
    Duty("507.I", gettext_noop("Notice of a change of offices or contacts"),
         _ALL, "602.VI", term=Term(5)),
    Duty("507.II", gettext_noop("Notice of a change to the risk management system"),
         _ALL, "602.VI", ("603.X", 10), term=Term(5)),
    Duty("507.III", gettext_noop("Notice of insolvency proceedings or intervention"),
         _ALL, "604.III", ("604.01.II", 10), term=Term(5)),
    Duty("507.IV", gettext_noop("Notice of a change to the application's information"),
         _ALL, "602.VI", term=Term(5)),
    Duty("713", gettext_noop("Contingency plan"),
         _ALL, "604.VIII", term=Term(2, Unit.MONTHS), requested=True),
    Duty("314", gettext_noop("Request about the limits set for non-clearing agents"),
         _CLEARING, "603.VI", term=Term(5), requested=True),
    Duty("504", gettext_noop("The director general's request for information"),
         _ALL, "603.VII", ("604.II", 10), term=Term(5), longest=15, requested=True),
    Duty("510", gettext_noop("A request for information from the CCV"),
         _ALL, "603.XII", ("604.V", 5), term=Term(10), requested=True),
    Duty("314.III", gettext_noop("Proof that the limit was corrected"),
         _CLEARING, "604.01.III", term=Term(5)),
)}
# fmt: on
PERIODIC = {code: duty for code, duty in DUTIES.items() if duty.months}
REQUESTS = {code: duty for code, duty in DUTIES.items() if duty.requested}
EVENTS = {code: duty for code, duty in DUTIES.items() if code.startswith(("206", "209", "507"))}
LIMIT_CORRECTION = DUTIES["314.III"]  # the correction that the third paragraph of 314 requires


def ladder(duty: Duty) -> dict[str, tuple[str, Term]]:
    """For each measure: the next infraction, and the term from the measure's notice that avoids it."""
    if not duty.still_missing:
        return {}
    second, days = duty.still_missing
    rungs = {duty.late: (second, Term(days)), second: ("604.02.III", Term(2, Unit.MONTHS))}
    # 604.04: information whose lateness earns only a warning never leads to revocation.
    if not duty.late.startswith("602"):
        rungs["604.02.III"] = ("604.03", Term(1, Unit.MONTHS))
    return rungs


def escalations(infraction: str) -> list[tuple[str, Term]]:
    """Everything that one infraction can lead to."""
    if infraction == "602.III" and LIMIT_CORRECTION.term:
        return [(LIMIT_CORRECTION.late, LIMIT_CORRECTION.term)]
    rungs = (ladder(duty).get(infraction) for duty in DUTIES.values())
    return list(dict.fromkeys(rung for rung in rungs if rung))
