"""Whether a reply is about the very instruction that it names."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common.money import CASH, asset_text
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.own import NAMES, OwnAccounts
from ccvportal.custody.accounts.rules import number_key
from ccvportal.custody.models import Instruction
from ccvportal.files.words import shown
from ccvportal.interchange.formats.values import Asset, Figures
from ccvportal.market.identifiers import SecurityIndex
from ccvportal.market.models import Security


def asset_keys(assets: list[Asset]) -> list[str]:
    """The books' name for each, or the sender's for one that the CCV does not know.

    An ISIN decides. A key or a ticker serves only where the CCV has no other ISIN for that security.
    """
    names = {name for asset in assets for name in (asset.isin, *asset.names) if name}
    if not names:
        return [asset.currency for asset in assets]
    index = SecurityIndex(names)

    def key_of(name: str) -> str:
        try:
            return index.key(name) if name else ""
        except Refusal:
            return ""

    def resolved(asset: Asset) -> str:
        if found := asset.currency or key_of(asset.isin):
            return found
        found = next(filter(None, map(key_of, asset.names)), "")
        if found and asset.isin and Security.objects.filter(key=found).exclude(isin__in=["", asset.isin]):
            found = ""
        # Shares that call themselves MXN are not pesos.
        return found or (f"{asset}?" if str(asset).upper() == CASH else shown(str(asset))[:40])

    return list(map(resolved, assets))


def same_account(own: OwnAccounts, stated: str, instructed: str, asset: str) -> bool:
    """A bank may put its BIC and a slash before the number."""
    ours = number_key(own.stored(instructed, asset))
    spellings = [stated, stated.rpartition("/")[2]]
    known = [number_key(found) for one in spellings if (found := own.identify(one, asset))]
    if (
        not stated
        or ours in (*map(number_key, spellings), *known)
        or number_key(stated) == number_key(instructed)
    ):
        return True
    # With no number on file, all that can be told is whether it names another account of the CCV's.
    return ours in NAMES and not known


def other_figures(row: Instruction, stated: str, instructed: str) -> Refusal:
    message = _("The reply says %(stated)s, where instruction %(reference)s has %(instructed)s.")
    return Refusal("other_figures", message % {"stated": stated, "reference": row, "instructed": instructed})


def other_amount(row: Instruction, amount: int) -> Refusal:
    return other_figures(row, asset_text(row.asset, amount), row.holding)


def require_same(row: Instruction, figures: Figures, day: date) -> None:
    """Its asset and its accounts. What an amount may be depends on the reply."""
    if figures.asset and (asset := asset_keys([figures.asset])[0]) != row.asset:
        raise other_figures(row, asset, row.asset)
    own = OwnAccounts(day)
    for stated, instructed in ((figures.from_account, row.from_account), (figures.account, row.account)):
        if not same_account(own, stated, instructed, row.asset):
            raise other_figures(row, shown(stated), own.stored(instructed, row.asset) or "—")
