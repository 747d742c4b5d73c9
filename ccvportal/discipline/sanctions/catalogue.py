"""The infractions of articles 602 to 604.04, as data.

An amendment adds a row with the same code and a later date. A breach is judged by the row of its day.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

from ccvportal.common.articles import article
from ccvportal.common.words import gettext_noop


class MeasureType(StrEnum):
    """The four types of measure. ``MEASURES`` says what each is, and ``IMPOSED_BY`` who imposes it."""

    A = "A"
    B = "B"
    C = "C"
    D = "D"


# Each article's type, and its least and greatest fine in days of the unit.
# A warning (A) and a revocation (D) carry none.
BANDS = {
    "602": (MeasureType.A, 0, 0),
    "603": (MeasureType.B, 50, 2_500),
    "604": (MeasureType.B, 2_501, 5_000),
    "604.01": (MeasureType.C, 5_001, 7_500),
    "604.02": (MeasureType.C, 7_501, 10_000),
    "604.03": (MeasureType.D, 0, 0),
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
    """One infraction, with its type of measure and its least and greatest fine in days of the unit."""

    code: str
    type: MeasureType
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
        return self.type in {MeasureType.B, MeasureType.C}


def _row(code: str, description: str, **particulars: Any) -> Infraction:
    """An infraction with the type and the range of fine of the article that lists it."""
    measure, minimum, maximum = BANDS.get(code) or BANDS[code.rpartition(".")[0]]
    return Infraction(code, measure, minimum, maximum, description=description, **particulars)


# fmt: off
@article("602")
def _warnings() -> list[Infraction]:
    return [
        _row("602.I", gettext_noop("Late update of its address or its service contracts"),
             obligation="206", clearing_only=True, about_information=True),
        _row("602.II", gettext_noop("Late first report on its risk management system"),
             obligation="209", clearing_only=True, about_information=True),
        _row("602.III", gettext_noop("Reported a lower limit than its approved method gives"),
             obligation="314", clearing_only=True),
        _row("602.IV", gettext_noop("Late financial information"),
             obligation="505", clearing_only=True, about_information=True),
        _row("602.V", gettext_noop("Late information on its non-clearing agents"),
             obligation="506", about_information=True),
        _row("602.VI", gettext_noop("Late notice of a change"),
             obligation="507", about_information=True),
        _row("602.VII", gettext_noop("Late yearly update of its risk management report"),
             obligation="508", clearing_only=True, about_information=True),
        _row("602.VIII", gettext_noop("Four months of fees in arrears"),
             obligation="807", clearing_only=True),
    ]


@article("603")
def _lesser_type_b_fines() -> list[Infraction]:
    return [
        _row("603.I", gettext_noop("Failed to honour corporate rights on its late obligations"),
             obligation="2008.XI", clearing_only=True),
        _row("603.II", gettext_noop("Left a non-clearing agent without a business day's notice"),
             obligation="2008.IV", clearing_only=True, about_information=True),
        _row("603.III", gettext_noop("First risk management report still missing"),
             obligation="209", clearing_only=True, about_information=True),
        _row("603.IV", gettext_noop("Late notice of a change of depository accounts"),
             obligation="306", about_information=True),
        _row("603.V", gettext_noop("Late information for setting its limit"),
             obligation="307", clearing_only=True, about_information=True),
        _row("603.VI", gettext_noop("Late answer to a request about the limits it sets"),
             obligation="314", clearing_only=True, about_information=True),
        _row("603.VII", gettext_noop("Late answer to the director general's request"),
             obligation="504", about_information=True),
        _row("603.VIII", gettext_noop("Financial information still missing"),
             obligation="505", clearing_only=True, about_information=True),
        _row("603.IX", gettext_noop("Information on its non-clearing agents still missing"),
             obligation="506", about_information=True),
        _row("603.X", gettext_noop("Notice of a change to its risk system still missing"),
             obligation="507.II", about_information=True),
        _row("603.XI", gettext_noop("Yearly update of its risk management report still missing"),
             obligation="508", clearing_only=True, about_information=True),
        _row("603.XII", gettext_noop("No answer to a request from the CCV"),
             obligation="510", about_information=True),
        _row("603.XIII", gettext_noop("Did not report the limit for a non-clearing agent"),
             obligation="315", clearing_only=True, about_information=True),
        _row("603.XIV", gettext_noop("More than four months of fees in arrears"),
             obligation="807", clearing_only=True),
    ]


@article("604")
def _greater_type_b_fines() -> list[Infraction]:
    return [
        _row("604.I", gettext_noop("Information for setting its limit still missing"),
             obligation="307", clearing_only=True, about_information=True),
        _row("604.II", gettext_noop("Answer to the director general's request still missing"),
             obligation="504", about_information=True),
        _row("604.III", gettext_noop("Late notice of insolvency proceedings or intervention"),
             obligation="507.III", about_information=True),
        _row("604.IV", gettext_noop("Did not keep its records for five years"),
             obligation="509"),
        _row("604.V", gettext_noop("Answer to a request from the CCV still missing"),
             obligation="510", about_information=True),
        _row("604.VI", gettext_noop("Did not cooperate in a disciplinary procedure"),
             obligation="626", about_information=True),
        _row("604.VII", gettext_noop("Did not isolate or filter its network link"),
             obligation="713"),
        _row("604.VIII", gettext_noop("Late contingency plan"),
             obligation="713", about_information=True),
    ]


@article("604.01")
def _lesser_type_c_fines() -> list[Infraction]:
    return [
        _row("604.01.I", gettext_noop("Infringed article 7006 of the Reglamento"),
             obligation="7006"),
        _row("604.01.II", gettext_noop("Notice of insolvency or intervention still missing"),
             obligation="507.III", about_information=True),
        _row("604.01.III", gettext_noop("Did not correct a limit after being warned"),
             obligation="314", clearing_only=True),
    ]


@article("604.02")
def _greater_type_c_fines() -> list[Infraction]:
    return [
        _row("604.02.I", gettext_noop("Did not meet a clearing fund call in 48 hours"),
             obligation="433", clearing_only=True),
        _row("604.02.II", gettext_noop("Did not restore its mutualised share in 48 hours"),
             obligation="457", clearing_only=True),
        _row("604.02.III", gettext_noop("Information missing two months after a second measure"),
             obligation="611.01", about_information=True),
    ]


@article("604.03")
def _revocation() -> list[Infraction]:
    return [
        _row("604.03", gettext_noop("A ground for revocation under article 6012 of the Reglamento"),
             obligation="6012"),
    ]
# fmt: on


INFRACTIONS = (
    *_warnings(),
    *_lesser_type_b_fines(),
    *_greater_type_b_fines(),
    *_lesser_type_c_fines(),
    *_greater_type_c_fines(),
    *_revocation(),
)


def in_force(day: date, rows: Iterable[Infraction] = INFRACTIONS) -> dict[str, Infraction]:
    """The infractions in force on a day, by code."""
    dated = sorted((row for row in rows if row.effective_from <= day), key=lambda row: row.effective_from)
    return {row.code: row for row in dated}
