"""Columns, fields and words that the pages of guarantees share."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common.money import CASH
from ccvportal.web.columns import Choice, Code, Column, Money, Serial, Shares
from ccvportal.web.fields import MoneyField, SecurityField, SharesField
from ccvportal.web.routes import url
from guarantees.models import Fund

HOW = _("How was it worked out?")
TABS = ["guarantees", "collateral", "fund-statement", "requirements", "charges"]
FUND = Choice("fund", _("Fund"), choices=Fund)
STATES = {
    "covered": pgettext_lazy("agent's guarantees", "Covered"),
    "short": pgettext_lazy("agent's guarantees", "Short"),
    "called": pgettext_lazy("agent's guarantees", "Call open"),
    "temporary": _("Suspended temporarily"),
    "definitive": _("Suspended definitively"),
}
STATE_TONES = {"covered": "good", "short": "warn", "called": "warn", "temporary": "bad", "definitive": "bad"}


def folio(link: Callable[[Any], str] | None = None) -> Column:
    return Serial("folio", _("Folio"), link=link)


def explanation_url(row: Any) -> str | None:
    """The address of the page that explains a ``Requirement`` or an ``Overview``."""
    return row.determination and url("requirement", code=row.agent.code, folio=row.determination.pk)


def standing_columns(path: str) -> list[Column]:
    """The columns of the ``Standing`` that a row has at that path."""
    return [
        Money("requirement", _("Amount required"), f"{path}__requirement"),
        Money("collateral", _("Collateral"), f"{path}__contributions__total"),
        Money("excess", _("Excess"), f"{path}__excess"),
        Money("shortfall", _("Shortfall"), f"{path}__shortfall"),
    ]


def holding_columns(field: str = "amount") -> list[Column]:
    """The columns of a holding, for a row with an ``asset`` and with its centavos or shares in that field."""
    return [
        Code("asset", _("Asset")),
        Shares("quantity", _("Shares"), lambda row: None if row.asset == CASH else getattr(row, field)),
        Money("amount", _("Amount"), lambda row: getattr(row, field) if row.asset == CASH else None),
    ]


def read_holding(form: forms.Form, prefix: str = "") -> tuple[str, int]:
    """The asset and its centavos or shares, from the fields amount, security and quantity."""
    amount, security, quantity = (
        form.cleaned_data.get(prefix + name) for name in ("amount", "security", "quantity")
    )
    if amount and not security and not quantity:
        return CASH, amount
    if security and quantity and not amount:
        return security.key, quantity
    if not form.errors:
        form.add_error(
            f"{prefix}amount", _("Give either an amount of cash, or a security and its number of shares.")
        )
    return "", 0


class HoldingForm(forms.Form):
    """Cash, or shares of one security. ``holding`` in its cleaned data is the asset and how much of it."""

    fund = forms.ChoiceField(
        label=_("Fund"), choices=Fund.choices, initial=Fund.CONTRIBUTIONS, required=False
    )
    amount = MoneyField(label=_("Cash, in pesos"), required=False)
    security = SecurityField(label=_("Or a security"), required=False)
    quantity = SharesField(label=_("Shares"), required=False)

    def clean_fund(self) -> str:
        return self.cleaned_data["fund"] or Fund.CONTRIBUTIONS.value

    def clean(self) -> dict[str, Any]:
        return {**self.cleaned_data, "holding": read_holding(self)}
