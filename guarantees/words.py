"""The funds, the concepts of a call and the layers of the waterfall. They import without Django."""

from ccvportal.common.words import Word
from ccvportal.common.words import gettext_noop as _
from ccvportal.ledger.accounts import Account, Kind


class Fund(Word):
    """The two funds in which an agent has a balance. Each value is also the kind of its ledger account."""

    CONTRIBUTIONS = "contributions", _("Contributions fund")
    CLEARING_FUND = "clearing_fund", _("Clearing fund")

    @property
    def kind(self) -> Kind:
        return Kind(self.value)

    def account(self, code: str) -> Account:
        """The ledger account that holds this agent's balance in the fund."""
        return Account(code, self.kind)


class Heading(Word):
    """The headings (rubros) under which a balance stands: the three of article 416, and the clearing fund."""

    EXTRAORDINARY = "extraordinary", _("Extraordinary contribution")
    MINIMUM = "minimum", _("Minimum contribution")
    ORDINARY = "ordinary", _("Ordinary contribution")
    CLEARING_FUND = "clearing_fund", _("Clearing fund")


class Concept(Word):
    """What a call, or a charge behind it, is for."""

    ORDINARY = "ordinary", _("Ordinary contribution")
    EXTRAORDINARY = "extraordinary", _("Extraordinary contribution")
    COVER = "cover", _("Cover for a non-clearing agent")
    PENALTY = "penalty", _("Penalty")
    CASH_SETTLEMENT = "cash_settlement", _("Cash settlement")
    CLEARING_FUND = "clearing_fund", _("Clearing fund")
    RESTITUTION = "restitution", _("Restitution of the clearing fund")
    GENERAL_CALL = "general_call", _("General call")
    MATURITY_EXPENSES = "maturity_expenses", _("Expenses of a maturity")
    REVERSED_CREDIT = "reversed_credit", _("Reversed credit")


# A deposit of contributions pays the margin concepts first and then the charges, each in this order.
MARGIN_CONCEPTS = (Concept.EXTRAORDINARY, Concept.ORDINARY)
CHARGE_CONCEPTS = (
    Concept.COVER,
    Concept.PENALTY,
    Concept.CASH_SETTLEMENT,
    Concept.GENERAL_CALL,
    Concept.MATURITY_EXPENSES,
    Concept.REVERSED_CREDIT,
)
# Only a deposit into the clearing fund pays these.
FUND_CONCEPTS = (Concept.CLEARING_FUND, Concept.RESTITUTION)


class Layer(Word):
    """Whose money meets a defaulter's loss. The parameter ``waterfall_order`` puts the layers in order."""

    CONTRIBUTIONS = "contributions", _("The defaulter's contributions")
    CLEARING_FUND = "clearing_fund", _("The defaulter's share of the clearing fund")
    MUTUAL = "mutual", _("Mutualised shares of the clearing fund")
    GENERAL_CALL = "general_call", _("General call")
    CAPITAL = "capital", _("The CCV's capital")
