"""What an operator types to the stand-in depository, as its books need it."""

import re
from datetime import time
from fractions import Fraction

from ccvportal.common.money import CASH, MILLION
from ccvportal.common.refusals import Refusal
from ccvportal.market.securities import KEY
from ccvportal.stand_ins.depository.faults import USUAL_CHANCES, Fault

FIGURE = re.compile(r"\$?([0-9]{1,15}|[1-9][0-9]{0,2}(,[0-9]{3}){1,4})(\.[0-9]{1,6})?")


def _scaled(text: str, scale: int, wanted: str) -> int:
    exact = Fraction(re.sub("[$,]", "", text)) * scale if FIGURE.fullmatch(text.strip()) else Fraction(0)
    if not exact or exact.denominator != 1:
        raise Refusal("bad_amount", f"{text[:40]!r} is not {wanted}.")
    return exact.numerator


def asset(text: str) -> str:
    if not KEY.fullmatch(name := text.strip()):
        raise Refusal("bad_asset", f"{text[:40]!r} is neither MXN nor a security's key or ISIN.")
    return CASH if name.upper() == CASH else name


def amount(asset: str, text: str) -> int:
    if asset == CASH:
        return _scaled(text, 100, "pesos above zero, with at most two decimals, such as 1250.50")
    return _scaled(text, 1, "a whole number of shares above zero")


def per_share(text: str) -> int:
    return _scaled(text, MILLION, "pesos a share above zero, such as 0.85")


def ratio(text: str) -> Fraction:
    match = re.fullmatch(r"([1-9][0-9]{0,5})[:/]([1-9][0-9]{0,5})", text.strip())
    if not match or match[1] == match[2]:
        raise Refusal("bad_ratio", f"{text[:40]!r} is not new shares for old ones, such as 2:1 or 1:10.")
    return Fraction(int(match[1]), int(match[2]))


def hours(text: str) -> tuple[time, ...]:
    matches = [re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", one.strip()) for one in text.split(",")]
    if not all(matches):
        raise Refusal("bad_time", f"{text[:40]!r} is not a time of day such as 18:00.")
    return tuple(time(int(match[1]), int(match[2])) for match in matches if match)


def chances(text: str) -> dict[Fault, float]:
    """``all``, or a list such as ``delay,reject=0.5``."""
    found: dict[Fault, float] = {}
    for item in filter(None, text.replace(" ", "").lower().split(",")):
        name, given, chance = item.partition("=")
        if name not in ("all", *Fault):
            raise Refusal("bad_fault", f"There is no fault {name[:40]!r}. Choose all, or {', '.join(Fault)}.")
        if given and not re.fullmatch(r"0?\.[0-9]+|0|1(\.0+)?", chance):
            raise Refusal("bad_fault", f"The chance of {name} is a number from 0 to 1, such as 0.25.")
        for fault in Fault if name == "all" else [Fault(name)]:
            found[fault] = float(chance) if given else USUAL_CHANCES[fault]
    return found
