"""A certificate as a PDF, and as the files that the day's pack keeps."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.common.clock import instant_text
from ccvportal.common.money import CASH, money_text
from ccvportal.common.pdf import Letter
from ccvportal.files.writing import inert
from ccvportal.interchange.depository.reconciliation.certificates import certificate_of, still_reconciling
from ccvportal.interchange.depository.reconciliation.figures import Figures, ItemKind
from ccvportal.interchange.depository.reconciliation.queries import under_review
from ccvportal.interchange.models import Certificate
from ccvportal.portal.interchange.units import ASSET, Units, account, units
from ccvportal.web.columns import Choice, Code, Column, LongText
from ccvportal.web.routes import Words

BY_ASSET, BY_ACCOUNT, ITEMS = _("From the books to the depository"), _("By account"), _("Reconciling items")
BOOKS = units("books", _("In the books"))
ENDS = [units("difference", _("Difference")), units("depository", _("At Indeval"))]
ASSET_FIGURES = [
    BOOKS,
    units("leaving", _("Plus in transit")),
    units("expected", _("Less expected")),
    units("timing", _("Booked at another time")),
    *ENDS,
]
ACCOUNT_FIGURES = [BOOKS, units("under_way", _("Under way or elsewhere")), *ENDS]
ACCOUNT, AMOUNT = account(), units("amount", _("Amount"))
KIND = Choice("kind", _("Kind"), choices=ItemKind)
REFERENCE, NOTE = Code("reference", _("Reference")), LongText("note", _("Explanation"))
# The PDF is for reading, and the pack's tables have every row.
MOST_ROWS = 300


def unfinished(day: date) -> Words:
    """While a day is under review, its certificate's finding is that of earlier statements."""
    return still_reconciling().message if under_review(day).exists() else ""


def finding(row: Certificate) -> str:
    if row.unexplained:
        message = _("The books differ from the depository's statements. Unexplained breaks: %(count)d.")
        return message % {"count": row.unexplained}
    if not row.exceptions:
        return str(_("The books equal the depository's statements, allowing for the reconciling items."))
    message = _("The books equal the depository's statements, with exceptions. Breaks: %(count)d.")
    return message % {"count": row.exceptions}


def summary(row: Certificate) -> list[tuple[Words, str]]:
    assets = Figures.of(row.figures).assets
    return [
        (
            _("Cash at Indeval and the bank"),
            money_text(sum(each.depository for each in assets if each.asset == CASH)),
        ),
        (_("Securities compared"), str(sum(each.asset != CASH for each in assets))),
    ]


def _table(page: Letter, title: Words, columns: Sequence[Column], rows: Sequence[Any]) -> None:
    if not rows:
        return
    cells = [[column.text(column.value(row)) for column in columns] for row in rows[:MOST_ROWS]]
    right = [place for place, column in enumerate(columns) if isinstance(column, Units)]
    page.heading(title).table([column.label for column in columns], cells, right=right)
    if len(rows) > MOST_ROWS:
        page.note(_("Further rows, in the day's pack: %(count)d.") % {"count": len(rows) - MOST_ROWS})


def letter(row: Certificate) -> bytes:
    figures = Figures.of(row.figures)
    page = Letter(_("Certificate of reconciliation with the depository"), reference=row.date)
    if not row.signed_at:
        page.heading(_("Draft: it is not valid until two people have signed it."))
    page.paragraph(finding(row) if row.signed_at else unfinished(row.date) or finding(row))
    page.facts([(_("Figures as of"), instant_text(row.as_of)), *summary(row)])
    for signature in row.signatures.all():
        page.signature(
            signature.signer, _("Signed in the portal at %(at)s") % {"at": instant_text(signature.at)}
        )
    _table(page, ITEMS, [KIND, ACCOUNT.shown, ASSET, AMOUNT.shown, REFERENCE, NOTE], figures.items)
    _table(page, BY_ASSET, [ASSET, *(figure.shown for figure in ASSET_FIGURES)], figures.assets)
    _table(
        page, BY_ACCOUNT, [ACCOUNT.shown, ASSET, *(each.shown for each in ACCOUNT_FIGURES)], figures.accounts
    )
    return page.note(f"{_('Digest of its figures')}: {row.digest}").render()


def _csv(texts: Sequence[Column], figures: Sequence[Column], rows: Iterable[Any]) -> bytes:
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(column.key for column in (*texts, *figures))
    for row in rows:
        writer.writerow(
            [*(inert(column.json(row) or "") for column in texts), *(each.json(row) for each in figures)]
        )
    return file.getvalue().encode("utf-8-sig")


def pack_files(day: date) -> dict[str, bytes]:
    """The day's certificate and its figures, once it is prepared."""
    if (row := certificate_of(day)) is None:
        return {}
    figures = Figures.of(row.figures)
    return {
        "certificate.pdf": letter(row),
        "certificate_assets.csv": _csv([ASSET], [each.plain for each in ASSET_FIGURES], figures.assets),
        "certificate_accounts.csv": _csv(
            [ACCOUNT.plain, ASSET], [each.plain for each in ACCOUNT_FIGURES], figures.accounts
        ),
        "certificate_items.csv": _csv(
            [KIND, ACCOUNT.plain, ASSET, REFERENCE, NOTE], [AMOUNT.plain], figures.items
        ),
    }
