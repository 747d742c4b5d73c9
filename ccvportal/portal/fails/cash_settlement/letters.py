"""The notice of a cash settlement and its acceptance, as PDF (articles 376.03 and 376.04)."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from ccvportal.agents.signatories import is_accredited
from ccvportal.common.clock import instant_text
from ccvportal.common.money import average_price, money_text, price_text
from ccvportal.common.pdf import Letter
from ccvportal.portal.fails import vocabulary
from ccvportal.portal.fails.cash_settlement.in_view import SettlementInView, calculation, find_settlement
from ccvportal.portal.trades import wording
from ccvportal.web.pages import Download, File
from ccvportal.web.routes import Words
from ccvportal.web.viewer import READERS
from settlement.fails.cash_settlement.acceptance import standing_acceptances
from settlement.fails.folios import cash_settlement_lines
from settlement.models import CashSettlement

State = CashSettlement.State


def _identity(settlement: Any) -> list[tuple[Words, Any]]:
    return [
        (_("Folio"), settlement.folio),
        (_("Security"), settlement.security),
        (_("Last day"), str(settlement.date)),
    ]


def acceptance_facts(settlement: Any) -> list[tuple[Words, Any]]:
    shares = sum(party.quantity for party in settlement.shown)
    amount = sum(party.amount or 0 for party in settlement.shown)
    agent = settlement.shown[0].account.agent
    return [
        (_("Agent"), f"{agent.code} · {agent.name}"),
        *_identity(settlement),
        (vocabulary.SHARES_LABEL, f"{shares:,}"),
        (_("Cash paid for each share"), price_text(average_price(amount, shares))),
        (_("Amount"), money_text(amount)),
    ]


def acceptance_words(settlement: Any) -> str:
    words = _(
        "%(agent)s accepts the terms of this cash settlement for the trades listed. On receiving its amount, "
        "it remits the CCV's debt for those shares and releases the CCV from any liability (article 376.03)."
    )
    return words % {"agent": settlement.shown[0].account.agent.name}


def _add_trades(letter: Letter, settlement: Any) -> None:
    header = [
        _("Agent"),
        _("Trade's folio"),
        _("Time"),
        _("Price"),
        vocabulary.SHARES_LABEL,
        _("Cash paid for each share"),
        _("Amount"),
    ]
    rows = []
    for line in cash_settlement_lines(settlement.shown):
        trade = line.trade
        terms = (trade.key, f"{trade.time:%H:%M:%S}", price_text(line.price or 0)) if trade else ("", "", "")
        paid = (
            (price_text(average_price(line.amount, line.shares)), money_text(line.amount))
            if settlement.terms
            else ("", "")
        )
        rows.append([line.source.account.agent.code, *terms, f"{line.shares:,}", *paid])
    letter.heading(_("By folio")).table(header, rows, right=[3, 4, 5, 6], widths=[2, 4.4, 2, 2, 2, 2.6, 2.8])


class _Paper(Download[SettlementInView]):
    roles = READERS
    parent = "cash-settlement"

    def load(self) -> SettlementInView:
        return find_settlement(self)


class Notice(_Paper):
    name = "cash-settlement-notice"
    path = "fails/cash-settlements/<int:folio>/notice/"
    title = _("Notice (PDF)")

    def file(self) -> File:
        settlement = self.object
        letter = Letter(_("Notice of cash settlement (LEE)"), reference=f"LEE {settlement.folio}")
        method = [(_("Method"), vocabulary.METHODS[settlement.terms.method])] if settlement.terms else []
        letter.facts(
            [
                *_identity(settlement),
                (vocabulary.SHARES_LABEL, f"{settlement.quantity:,}"),
                *method,
                (_("Status"), State(settlement.state).label),
            ]
        )
        letter.paragraph(
            _(
                "These shares were still lacking on the last day, and the obligations are extinguished for "
                "cash (articles 376.01 to 376.05). The late agents' part is taken from their cash excess on "
                "the next business day, and the rest is called. The affected agents are paid on the day the "
                "money arrives."
            )
        )
        accounts = [
            [
                party.account.agent.code,
                str(wording.BLAME[party.role]),
                f"{party.quantity:,}",
                "" if party.amount is None else money_text(party.amount),
            ]
            for party in settlement.shown
        ]
        letter.table(
            [_("Agent"), vocabulary.ROLE_LABEL, vocabulary.SHARES_LABEL, _("Amount")], accounts, right=[2, 3]
        )
        for heading, lines in zip(
            (_("From the prices to P"), _("From P to the total")),
            calculation(settlement).values(),
            strict=False,
        ):
            letter.table([heading, "", ""], lines, right=[2], widths=[3, 5, 2], totals=1)
        _add_trades(letter, settlement)
        return File(f"lee-{settlement.folio}.pdf", letter.render())


class Acceptance(_Paper):
    name = "cash-settlement-acceptance"
    path = "fails/cash-settlements/<int:folio>/<str:agent>/acceptance/"
    title = _("Acceptance (PDF)")

    def file(self) -> File:
        settlement = self.object
        letter = Letter(_("Acceptance of cash settlement (LEE)"), reference=f"LEE {settlement.folio}")
        letter.facts(acceptance_facts(settlement)).paragraph(acceptance_words(settlement))
        _add_trades(letter, settlement)
        signatures = standing_acceptances(settlement.shown)
        for signed in signatures:
            how = _("Signed in the portal by %(user)s on %(at)s") % {
                "user": signed.author,
                "at": instant_text(signed.at),
            }
            letter.signature(signed.author_name or signed.author, how).note(f"SHA-256 {signed.digest}")
            if not is_accredited(signed.author, signed.at):
                letter.note(_("The CCV had not accredited this signatory at the time (article 376.03)."))
        if len(signatures) < len(settlement.shown):
            letter.heading(_("This is a draft: it has not been signed."))
        return File(f"lee-{settlement.folio}-{self.kwargs['agent']}.pdf", letter.render())
