"""What an agent must file, by when, and the measures that follow one another while it does not."""

from dataclasses import dataclass
from enum import StrEnum

from ccvportal.common.articles import article
from ccvportal.common.words import gettext_noop
from ccvportal.discipline.cases.rules import Term, Unit


class FilingKind(StrEnum):
    """What an agent may have to file. Each value is the article that requires it."""

    TAX_ADDRESS = "206.III"
    SERVICE_CONTRACTS = "206.XIII"
    FIRST_RISK_REPORT = "209"
    LIMIT_INFORMATION = "307"
    LIMITS_REQUEST = "314"
    LIMIT_CORRECTION = "314.III"
    DIRECTORS_REQUEST = "504"
    QUARTERLY_STATEMENTS = "505.I"
    AUDITED_STATEMENTS = "505.II"
    GROUP_STATEMENTS = "505.III"
    AUDITORS_OPINION = "505.IV"
    NON_CLEARING_AGENTS = "506"
    OFFICES = "507.I"
    RISK_SYSTEM = "507.II"
    INSOLVENCY = "507.III"
    APPLICATION_DATA = "507.IV"
    YEARLY_RISK_REPORT = "508"
    CCV_REQUEST = "510"
    CONTINGENCY_PLAN = "713"


class OwedBy(StrEnum):
    """Which agents owe a filing."""

    EVERYONE = "everyone"
    CLEARING = "clearing"
    GROUP = "group"  # Clearing agents that belong to a financial group.
    SPONSOR = "sponsor"  # Clearing agents that clear for others.


@article("209", "307", "314", "504", "505", "506", "507", "508", "510", "713")
@dataclass(frozen=True)
class Duty:
    """One thing that an agent must file. ``DUTIES`` lists them all."""

    code: FilingKind
    title: str
    who: OwedBy
    late: str
    """The infraction of not filing in time."""
    still_missing: tuple[str, int] | None = None
    """The second infraction, and its business days from the notice of the first measure (611.01)."""
    months: tuple[int, ...] = ()
    """A periodic filing is due on the last business day of each of these months."""
    term: Term | None = None
    """A filing that is not periodic is due this long after its event or request."""
    longest: int | None = None
    """Whoever asks may allow up to this many business days instead."""
    requested: bool = False


# fmt: off
DUTIES: dict[str, Duty] = {duty.code: duty for duty in (
    Duty(FilingKind.LIMIT_INFORMATION, gettext_noop("Information for setting the limit"),
         OwedBy.CLEARING, "603.V", ("604.I", 20), months=(1, 7)),
    Duty(FilingKind.QUARTERLY_STATEMENTS, gettext_noop("Quarterly financial statements"),
         OwedBy.CLEARING, "602.IV", ("603.VIII", 25), months=(1, 4, 7, 10)),
    Duty(FilingKind.AUDITED_STATEMENTS, gettext_noop("Audited yearly financial statements"),
         OwedBy.CLEARING, "602.IV", ("603.VIII", 25), months=(5,)),
    Duty(FilingKind.GROUP_STATEMENTS, gettext_noop("The financial group's audited statements"),
         OwedBy.GROUP, "602.IV", ("603.VIII", 25), months=(5,)),
    Duty(FilingKind.AUDITORS_OPINION, gettext_noop("External auditor's opinion"),
         OwedBy.CLEARING, "602.IV", ("603.VIII", 25), months=(5,)),
    Duty(FilingKind.NON_CLEARING_AGENTS, gettext_noop("Information on its non-clearing agents"),
         OwedBy.SPONSOR, "602.V", ("603.IX", 25), months=(5, 11)),
    Duty(FilingKind.YEARLY_RISK_REPORT, gettext_noop("Yearly update of the risk management report"),
         OwedBy.CLEARING, "602.VII", ("603.XI", 10), months=(3,)),
    Duty(FilingKind.TAX_ADDRESS, gettext_noop("Update of the tax address or telephone"),
         OwedBy.CLEARING, "602.I", term=Term(20)),
    Duty(FilingKind.SERVICE_CONTRACTS, gettext_noop("Update of the contracts with non-clearing agents"),
         OwedBy.CLEARING, "602.I", term=Term(20)),
    Duty(FilingKind.FIRST_RISK_REPORT, gettext_noop("First report on the risk management system"),
         OwedBy.CLEARING, "602.II", ("603.III", 20), term=Term(10)),
    Duty(FilingKind.OFFICES, gettext_noop("Notice of a change of offices or contacts"),
         OwedBy.EVERYONE, "602.VI", term=Term(5)),
    Duty(FilingKind.RISK_SYSTEM, gettext_noop("Notice of a change to the risk management system"),
         OwedBy.EVERYONE, "602.VI", ("603.X", 10), term=Term(5)),
    Duty(FilingKind.INSOLVENCY, gettext_noop("Notice of insolvency proceedings or intervention"),
         OwedBy.EVERYONE, "604.III", ("604.01.II", 10), term=Term(5)),
    Duty(FilingKind.APPLICATION_DATA, gettext_noop("Notice of a change to the application's information"),
         OwedBy.EVERYONE, "602.VI", term=Term(5)),
    Duty(FilingKind.CONTINGENCY_PLAN, gettext_noop("Contingency plan"),
         OwedBy.EVERYONE, "604.VIII", term=Term(2, Unit.MONTHS), requested=True),
    Duty(FilingKind.LIMITS_REQUEST, gettext_noop("Request about the limits set for non-clearing agents"),
         OwedBy.CLEARING, "603.VI", term=Term(5), requested=True),
    Duty(FilingKind.DIRECTORS_REQUEST, gettext_noop("The director general's request for information"),
         OwedBy.EVERYONE, "603.VII", ("604.II", 10), term=Term(5), longest=15, requested=True),
    Duty(FilingKind.CCV_REQUEST, gettext_noop("A request for information from the CCV"),
         OwedBy.EVERYONE, "603.XII", ("604.V", 5), term=Term(10), requested=True),
    Duty(FilingKind.LIMIT_CORRECTION, gettext_noop("Proof that the limit was corrected"),
         OwedBy.CLEARING, "604.01.III", term=Term(5)),
)}
# fmt: on
PERIODIC = {code: duty for code, duty in DUTIES.items() if duty.months}
REQUESTS = {code: duty for code, duty in DUTIES.items() if duty.requested}
EVENTS = {code: duty for code, duty in DUTIES.items() if code.startswith(("206", "209", "507"))}
# The third paragraph of article 314 requires this correction.
LIMIT_CORRECTION = DUTIES[FilingKind.LIMIT_CORRECTION]


@article("604.04", "611.01")
def escalations_under(duty: Duty) -> dict[str, tuple[str, Term]]:
    """For each measure under a duty: the next infraction, and the term from the notice that avoids it."""
    if not duty.still_missing:
        return {}
    second, days = duty.still_missing
    following = {duty.late: (second, Term(days)), second: ("604.02.III", Term(2, Unit.MONTHS))}
    # 604.04: information whose lateness earns only a warning never leads to revocation.
    if not duty.late.startswith("602"):
        following["604.02.III"] = ("604.03", Term(1, Unit.MONTHS))
    return following


def escalations(infraction: str) -> list[tuple[str, Term]]:
    """The infractions that one infraction can lead to, each with the term that avoids it."""
    if infraction == "602.III" and LIMIT_CORRECTION.term:
        return [(LIMIT_CORRECTION.late, LIMIT_CORRECTION.term)]
    following = (escalations_under(duty).get(infraction) for duty in DUTIES.values())
    return list(dict.fromkeys(each for each in following if each))
