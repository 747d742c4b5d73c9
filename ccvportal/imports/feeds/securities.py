"""An exchange's list of securities. It adds what is new, and changes nothing that is on file."""

from collections.abc import Sequence

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.common import links
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.outbox import STAFF, Topic, notify
from ccvportal.files.sheet import Sheet
from ccvportal.imports.feeds.delivery import Delivery, Doubt, Figure, Receipt
from ccvportal.market.models import FedFigure, Security
from ccvportal.market.securities import check_security, save_securities

TERMS = ("market", "isin", "listing_exchange")
NAMED = 10


def _merged(figure: Figure, known: Security | None) -> Security:
    """The security as the row has it. What the row leaves empty stays as it is."""
    return Security(
        key=figure.key, **{name: figure.values[name] or getattr(known, name, "") for name in TERMS}
    )


def _doubt(listed: Security, known: Security | None, holders: dict[str, str]) -> Doubt | None:
    pairs = [(getattr(known, name, ""), getattr(listed, name)) for name in TERMS]
    if changes := [f"{old} → {new}" for old, new in pairs if old and old != new]:
        return Doubt("other_terms", {"changes": ", ".join(changes)})
    if listed.isin and listed.isin != getattr(known, "isin", "") and listed.isin in holders:
        return Doubt("isin_taken", {"other": holders[listed.isin]})
    return None


def _tell(stamp: Stamp, kind: str, message: str, exchange: str, keys: Sequence[str]) -> None:
    if keys:
        named = ", ".join(keys[:NAMED]) + (", …" if len(keys) > NAMED else "")
        values = {"exchange": exchange, "count": len(keys), "securities": named}
        notify(stamp, Topic.OPERATIONS, kind, STAFF, message, link=links.SECURITIES, **values)


@locked
def receive_list(stamp: Stamp, exchange: str, sheet: Sheet) -> Receipt:
    """Add new listings, and fill in a missing ISIN or listing exchange. Staff are told of both."""
    delivery = Delivery(stamp, FedFigure.Kind.SECURITY, exchange, sheet)
    if any(haircut is not None for haircut in sheet.columns.get("haircut", ())):
        delivery.receipt.warnings.append(_("Haircuts were ignored: only the CCV sets them (article 407)."))
    stored = {security.key: security for security in Security.objects.all()}
    by_capitals = {key.upper(): key for key in stored}
    holders = {security.isin: key for key, security in stored.items() if security.isin}
    to_save = []
    for row, record in zip(sheet.row_numbers, sheet.records(), strict=True):
        key = record["security"]
        key = key if key in stored else by_capitals.get(key.upper(), key.upper())
        figure, known = (
            Figure(row, key, None, {name: record.get(name) or "" for name in TERMS}),
            stored.get(key),
        )
        with delivery.refusing(row, key):
            check_security(listed := _merged(figure, known))
            if not delivery.is_new(figure):
                continue
            terms = [[getattr(each, name) for name in TERMS] if each else None for each in (known, listed)]
            if doubt := _doubt(listed, known, holders):
                delivery.hold(figure, doubt)
            elif delivery.receipt.count(*terms):
                to_save.append(listed)
                holders[listed.isin] = key
    if to_save:
        save_securities(stamp, to_save, TERMS)
    message = gettext_noop("The list of %(exchange)s added securities: %(count)s (%(securities)s).")
    _tell(stamp, "securities.listed", message, exchange, [s.key for s in to_save if s.key not in stored])
    message = gettext_noop(
        "The list of %(exchange)s filled in a missing ISIN or listing exchange: %(count)s (%(securities)s)."
    )
    _tell(stamp, "securities.completed", message, exchange, [s.key for s in to_save if s.key in stored])
    return delivery.finish()


def load_accepted(stamp: Stamp, kept: FedFigure) -> None:
    known = Security.objects.filter(key=kept.key).first()
    save_securities(stamp, [_merged(Figure(0, kept.key, None, kept.figures), known)], TERMS)
