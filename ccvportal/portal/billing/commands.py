"""Commands on documents, payments and the account to pay into."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent
from ccvportal.billing import bank_account, document_requests, payments
from ccvportal.billing.arrears import account_of
from ccvportal.billing.closing import unbilled_of
from ccvportal.billing.models import BankAccount, DocumentRequest
from ccvportal.common import clock
from ccvportal.common.clock import Stamp
from ccvportal.common.money import money_text
from ccvportal.portal.registry.commands import member_facts
from ccvportal.rulebook.parameters import definitions, parameters_on
from ccvportal.web.commands import Command, Done, Facts, change
from ccvportal.web.routes import url
from ccvportal.web.viewer import Viewer

TARIFFS = ("fee_certificate", "fee_recent_report", "fee_old_report", "fee_reprocessing_day")


def tariff_facts() -> Facts:
    tariff = parameters_on(clock.today())
    return [(definitions()[name].label, money_text(tariff.integer(name))) for name in TARIFFS]


class RequestDocument(Command):
    name = "billing.request_document"

    agent: Agent
    kind: DocumentRequest.Kind
    first_day: date
    last_day: date
    details: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        request = DocumentRequest(kind=self.kind, first_day=self.first_day, requested_on=stamp.day)
        fee = money_text(document_requests.fee_for(request))
        if not request.is_certificate:
            fee = _("At least %(fee)s") % {"fee": fee}
        return [*member_facts(self.agent), (_("Fee on delivery, before VAT"), fee), *tariff_facts()]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        request = document_requests.request_document(
            stamp, self.agent, self.kind, self.first_day, self.last_day, self.details
        )
        message = _("The request %(number)s was sent.") % {"number": request}
        return Done(message, url("document-requests"), request)


class SetBankAccount(Command):
    name = "billing.set_bank_account"

    bank: str
    holder: str
    clabe: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        old = bank_account.current_account() or BankAccount()
        changes = [
            (_("Bank"), old.bank, self.bank),
            (_("Account holder"), old.holder, self.holder),
            ("CLABE", old.clabe, self.clabe),
        ]
        return [(label, change(before or "—", after)) for label, before, after in changes]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        bank_account.set_account(stamp, self.bank, self.holder, self.clabe)
        return Done(_("The account is set, and every agent has been told."), url("bank-account"))


def _balance_facts(agent: Agent, day: date, rise: int) -> Facts:
    balance = account_of(agent, day).balance
    return [*member_facts(agent), (_("Fee balance"), change(money_text(balance), money_text(balance + rise)))]


class RefundCredit(Command):
    name = "billing.refund_credit"

    agent: Agent
    amount: int
    paid_on: date
    reference: str

    def preview(self, stamp: Stamp, viewer: Viewer) -> Facts:
        unbilled = money_text(unbilled_of(self.agent, stamp.day).amount)
        return [
            *_balance_facts(self.agent, stamp.day, self.amount),
            (_("Not yet billed, before VAT"), unbilled),
        ]

    def run(self, stamp: Stamp, viewer: Viewer) -> Done:
        payments.refund_credit(stamp, self.agent, self.amount, self.paid_on, self.reference)
        return Done(_("The refund is recorded."), url("fee-payments"))
