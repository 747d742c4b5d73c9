"""The certificate of each close, and signing it."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from django import forms
from django.http import Http404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.interchange.depository.reconciliation import certificates
from ccvportal.interchange.depository.reconciliation.certificates import CertifiedDay, Standing
from ccvportal.interchange.depository.reconciliation.comparison import Comparison
from ccvportal.interchange.depository.reconciliation.figures import Figures, ItemKind
from ccvportal.interchange.models import Certificate, CertificateSignature
from ccvportal.portal.interchange import certificate_files as files
from ccvportal.portal.interchange.breaks import LOAD
from ccvportal.portal.interchange.units import ASSET, account_text
from ccvportal.portal.link.tabs import RECONCILIATION_TABS
from ccvportal.web.actions import Action
from ccvportal.web.columns import Code, Day, Flag, Instant, Integer, Nested, Status, Text, Texts
from ccvportal.web.commands import WARNING, Facts
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Download, File, Page
from ccvportal.web.routes import Route, Words, url
from ccvportal.web.screens import show, show_all
from ccvportal.web.viewer import DESK, OVERSEERS

PATH = "reconciliation/certificates/<day:day>/"
TONES = {Standing.BLOCKED: "bad", Standing.SIGNED: "good", Standing.AWAITING: "info"}
FIELDS = [
    Day("date", _("Date")),
    Status("state", _("State"), "standing", choices=Standing, tones=dict.fromkeys(Standing, "warn") | TONES),
    Flag("overdue", pgettext_lazy("certificate", "Overdue")),
    Instant("due_at", pgettext_lazy("certificate", "Due by")),
    Integer("exceptions", pgettext_lazy("certificate", "Exceptions"), "certificate__exceptions"),
    Texts("signers", pgettext_lazy("certificate", "Signed by")),
]


class Certificates(Listing[CertifiedDay]):
    name = "certificates"
    path = "reconciliation/certificates/"
    title = _("Certificates")
    lede = _("Each close ends when two people sign that the books equal the depository's.")
    roles = OVERSEERS
    parent = "breaks"
    tabs = RECONCILIATION_TABS
    empty = _("There is none yet. Closes are certified only with the link confirmed.")
    api_fields = FIELDS
    columns = show_all(links={"date": lambda row: url("certificate", day=row.date)})

    def rows(self) -> Iterable[CertifiedDay]:
        return certificates.certified_days(clock.now())


class OfADay(Route[CertifiedDay]):
    roles = OVERSEERS
    parent = "certificate"

    def load(self) -> CertifiedDay:
        if not (found := certificates.certified_days(clock.now(), day=self.kwargs["day"])):
            raise Http404(_("That day needs no certificate, or has not closed."))
        return found[0]

    def stored(self) -> Figures:
        row = self.object.certificate
        return Figures.of(row.figures) if row else Figures([], [], [])


def _lacking(day: CertifiedDay) -> list[str]:
    return [] if day.certificate else [account_text(name) for name in Comparison(day.date).uncovered()]


def _signatures(day: CertifiedDay) -> Iterable[CertificateSignature]:
    return CertificateSignature.objects.filter(certificate__date=day.date).select_related("certificate")


class CertificatePage(OfADay, Page[CertifiedDay]):
    name = "certificate"
    path = PATH
    title = _("Certificate")
    parent = "certificates"
    template = "interchange/certificate.html"
    api_fields = [
        *FIELDS,
        Instant("as_of", pgettext_lazy("statement", "As of"), "certificate__as_of"),
        Integer("unexplained", _("Unexplained breaks"), "certificate__unexplained"),
        Texts("lacking", _("Accounts with no final statement"), _lacking),
        Code("digest", _("Digest of its figures"), "certificate__digest"),
        Nested(
            "signatures",
            _("Signatures"),
            _signatures,
            columns=[
                Text("signer", pgettext_lazy("certificate", "Signed by")),
                Instant("at", _("When")),
                Instant("voided_at", _("Voided by a change at"), "certificate__voided_at"),
            ],
            empty=_("Nobody has signed it."),
        ),
    ]
    fields = show_all(without=["date", "signers", "lacking", "unexplained", "overdue"])
    listings = ["certificate-assets", "certificate-items", "certificate-accounts"]

    def heading(self) -> Words:
        return _("Certificate of %(day)s") % {"day": self.object.date}

    def get_buttons(self) -> list[Any]:
        return ["certificate-pdf", "sign-certificate"] if self.object.certificate else [LOAD]

    def context(self) -> dict[str, Any]:
        row = self.object.certificate
        return {
            "lacking": _lacking(self.object),
            "unfinished": files.unfinished(self.object.date),
            "finding": row and files.finding(row),
        }


class CertificateAssets(OfADay, Listing[Any, CertifiedDay]):
    name = "certificate-assets"
    path = f"{PATH}assets/"
    title = files.BY_ASSET
    empty = _("There are no figures.")
    api_fields = [ASSET, *(figure.plain for figure in files.ASSET_FIGURES)]
    columns = show("asset", *(figure.shown for figure in files.ASSET_FIGURES))
    export_columns = show("asset", *chain(*files.ASSET_FIGURES))

    def rows(self) -> Iterable[Any]:
        return self.stored().assets


class CertificateAccounts(OfADay, Listing[Any, CertifiedDay]):
    name = "certificate-accounts"
    path = f"{PATH}accounts/"
    title = files.BY_ACCOUNT
    empty = _("There are no figures.")
    api_fields = [files.ACCOUNT.plain, ASSET, *(figure.plain for figure in files.ACCOUNT_FIGURES)]
    columns = show(files.ACCOUNT.shown, "asset", *(figure.shown for figure in files.ACCOUNT_FIGURES))
    export_columns = show("account", "asset", *chain(*files.ACCOUNT_FIGURES))

    def rows(self) -> Iterable[Any]:
        return self.stored().accounts


def _item_page(item: Any) -> str | None:
    if item.kind == ItemKind.BREAK:
        return url("break", folio=item.reference)
    return (
        url("instruction", reference=item.reference)
        if item.kind in (ItemKind.LEAVING, ItemKind.OWN)
        else None
    )


class CertificateItems(OfADay, Listing[Any, CertifiedDay]):
    name = "certificate-items"
    path = f"{PATH}items/"
    title = files.ITEMS
    empty = _("There is nothing to reconcile.")
    api_fields = [files.KIND, files.ACCOUNT.plain, ASSET, files.AMOUNT.plain, files.REFERENCE, files.NOTE]
    columns = show(
        "kind",
        files.ACCOUNT.shown,
        "asset",
        files.AMOUNT.shown,
        "reference",
        "note",
        links={"reference": _item_page},
    )
    export_columns = show("kind", "account", "asset", *files.AMOUNT, "reference", "note")

    def rows(self) -> Iterable[Any]:
        return self.stored().items


class CertificatePdf(OfADay, Download[CertifiedDay]):
    name = "certificate-pdf"
    path = f"{PATH}pdf/"
    title = _("Download the certificate")

    def file(self) -> File:
        if (row := self.object.certificate) is None:
            raise Http404
        return File(f"certificate-{row.date}.pdf", files.letter(row))


class SignatureForm(forms.Form):
    digest = forms.CharField(
        label=_("Digest of its figures"),
        required=False,
        max_length=64,
        widget=forms.HiddenInput,
        help_text=_("With it, the signature is refused if the figures are no longer those that you read."),
    )


class SignCertificate(OfADay, Action[CertifiedDay]):
    name = "sign-certificate"
    path = f"{PATH}sign/"
    title = _("Sign the certificate")
    lede = _(
        "It takes two different people. If a later message changes its figures, the signatures are void."
    )
    roles = DESK
    form_class = SignatureForm
    button_style = "primary"

    def available(self) -> bool:
        return bool(self.object.certificate) and not self.object.signed

    def offered(self) -> bool:
        mine = self.viewer.username in self.object.signers
        return self.object.standing != Standing.BLOCKED and not mine

    def initial(self) -> dict[str, Any]:
        return {"digest": (self.object.certificate or Certificate()).digest}

    def facts(self) -> Facts:
        if (row := self.object.certificate) is None:
            return []
        unfinished = files.unfinished(self.object.date)
        finding = (
            WARNING if row.exceptions or unfinished else _("Finding"),
            unfinished or files.finding(row),
        )
        return [(_("Date"), str(row.date)), finding, *files.summary(row)]

    def perform(self, stamp: Stamp, data: dict[str, Any]) -> Words:
        row = certificates.sign(stamp, self.object.date, data["digest"])
        return (
            _("The certificate is signed.")
            if row.signed_at
            else _("You have signed. It awaits a second person.")
        )
