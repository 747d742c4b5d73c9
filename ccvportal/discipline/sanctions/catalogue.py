"""The infractions of articles 602 to 604.04, as data.

An amendment adds a row with the same code and a later date. A breach is judged by the row of its day.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from ccvportal.common.words import gettext_noop

# The fine of each article, in days of the unit. A warning (A) and a revocation (D) carry none.
BANDS = {
    "602": ("A", 0, 0),
    "603": ("B", 50, 2_500),
    "604": ("B", 2_501, 5_000),
    "604.01": ("C", 5_001, 7_500),
    "604.02": ("C", 7_501, 10_000),
    "604.03": ("D", 0, 0),
}
IMPOSED_BY = {
    "A": gettext_noop("The director general"),
    "B": gettext_noop("The director general, once the Disciplinary Committee confirms it"),
    "C": gettext_noop("The Disciplinary Committee, ratified by the board"),
    "D": gettext_noop("The Disciplinary Committee, by agreement of the board"),
}
MEASURES = {
    "A": gettext_noop("Written warning"),
    "B": gettext_noop("Fine"),
    "C": gettext_noop("Fine"),
    "D": gettext_noop("Revocation of the authorisation, or loss of the accreditation"),
}


@dataclass(frozen=True)
class Infraction:
    code: str
    type: str
    minimum: int
    maximum: int
    obligation: str
    """The article that sets the duty (604.06.II)."""
    description: str
    clearing_only: bool = False
    about_information: bool = False
    """Whether force majeure can excuse it (612.02)."""
    effective_from: date = date.min
    """The first text also serves for earlier dates."""

    @property
    def fined(self) -> bool:
        return self.type in {"B", "C"}


def _row(code: str, obligation: str, marks: str, description: str) -> Infraction:
    """`marks`: c, only a clearing agent can commit it; i, it is a failure to give information."""
    band = BANDS.get(code) or BANDS[code.rpartition(".")[0]]
    return Infraction(code, *band, obligation, description, "c" in marks, "i" in marks)


INFRACTIONS = (
    _row("602.I", "206", "ci", gettext_noop("Late update of its address or its service contracts")),
    _row("602.II", "209", "ci", gettext_noop("Late first report on its risk management system")),
    _row("602.III", "314", "c", gettext_noop("Reported a lower limit than its approved method gives")),
    _row("602.IV", "505", "ci", gettext_noop("Late financial information")),
    _row("602.V", "506", "i", gettext_noop("Late information on its non-clearing agents")),
    _row("602.VI", "507", "i", gettext_noop("Late notice of a change")),
    _row("602.VII", "508", "ci", gettext_noop("Late yearly update of its risk management report")),
    _row("602.VIII", "807", "c", gettext_noop("Four months of fees in arrears")),
    _row("603.I", "2008.XI", "c", gettext_noop("Failed to honour corporate rights on its late obligations")),
    _row(
        "603.II", "2008.IV", "ci", gettext_noop("Left a non-clearing agent without a business day's notice")
    ),
    _row("603.III", "209", "ci", gettext_noop("First risk management report still missing")),
    _row("603.IV", "306", "i", gettext_noop("Late notice of a change of depository accounts")),
    _row("603.V", "307", "ci", gettext_noop("Late information for setting its limit")),
    _row("603.VI", "314", "ci", gettext_noop("Late answer to a request about the limits it sets")),
    _row("603.VII", "504", "i", gettext_noop("Late answer to the director general's request")),
    _row("603.VIII", "505", "ci", gettext_noop("Financial information still missing")),
    _row("603.IX", "506", "i", gettext_noop("Information on its non-clearing agents still missing")),
    _row("603.X", "507.II", "i", gettext_noop("Notice of a change to its risk system still missing")),
    _row("603.XI", "508", "ci", gettext_noop("Yearly update of its risk management report still missing")),
    _row("603.XII", "510", "i", gettext_noop("No answer to a request from the CCV")),
    _row("603.XIII", "315", "ci", gettext_noop("Did not report the limit for a non-clearing agent")),
    _row("603.XIV", "807", "c", gettext_noop("More than four months of fees in arrears")),
    _row("604.I", "307", "ci", gettext_noop("Information for setting its limit still missing")),
    _row("604.II", "504", "i", gettext_noop("Answer to the director general's request still missing")),
    _row("604.III", "507.III", "i", gettext_noop("Late notice of insolvency proceedings or intervention")),
    _row("604.IV", "509", "", gettext_noop("Did not keep its records for five years")),
    _row("604.V", "510", "i", gettext_noop("Answer to a request from the CCV still missing")),
    _row("604.VI", "626", "i", gettext_noop("Did not cooperate in a disciplinary procedure")),
    _row("604.VII", "713", "", gettext_noop("Did not isolate or filter its network link")),
    _row("604.VIII", "713", "i", gettext_noop("Late contingency plan")),
    _row("604.01.I", "7006", "", gettext_noop("Infringed article 7006 of the Reglamento")),
    _row("604.01.II", "507.III", "i", gettext_noop("Notice of insolvency or intervention still missing")),
    _row("604.01.III", "314", "c", gettext_noop("Did not correct a limit after being warned")),
    _row("604.02.I", "433", "c", gettext_noop("Did not meet a clearing fund call in 48 hours")),
    _row("604.02.II", "457", "c", gettext_noop("Did not restore its mutualised share in 48 hours")),
    _row("604.02.III", "611.01", "i", gettext_noop("Information missing two months after a second measure")),
    _row("604.03", "6012", "", gettext_noop("A ground for revocation under article 6012 of the Reglamento")),
)


def in_force(day: date, rows: Iterable[Infraction] = INFRACTIONS) -> dict[str, Infraction]:
    dated = sorted((row for row in rows if row.effective_from <= day), key=lambda row: row.effective_from)
    return {row.code: row for row in dated}
