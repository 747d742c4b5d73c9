"""Columns for a figure that is pesos or shares, as its row's asset says."""

from collections.abc import Callable
from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from ccvportal.common.money import CASH, money_text, pesos
from ccvportal.custody.accounts.rules import Purpose
from ccvportal.web.columns import Code, Column, Text
from ccvportal.web.routes import Words

ASSET = Code("asset", _("Asset"))


class Units(Text):
    css = "num"


class Figure(NamedTuple):
    """One quantity twice: with its unit for people, and plain for the API. An export has both."""

    shown: Column
    plain: Column


def units_text(asset: str, amount: int) -> str:
    return money_text(amount) if asset == CASH else f"{amount:,}"


def units(key: str, label: Words, of: Callable[[Any], int] | None = None) -> Figure:
    def figure(row: Any) -> int:
        return of(row) if of else getattr(row, key)

    def plain(row: Any) -> str:
        return pesos(figure(row)) if row.asset == CASH else str(figure(row))

    return Figure(
        Units(f"{key}_shown", label, lambda row: units_text(row.asset, figure(row))), Text(key, label, plain)
    )


def account_text(account: str) -> str:
    """A number as it is; a purpose's name, or all the accounts together, in words."""
    return str(Purpose(account).label if account in Purpose.values else account or _("All accounts"))


def account(key: str = "account") -> Figure:
    note = _("A number, a purpose that has none, or nothing for all the accounts together")
    shown = Code(f"{key}_shown", _("Account"), lambda row: account_text(getattr(row, key)))
    return Figure(shown, Code(key, _("Account"), note=note))
