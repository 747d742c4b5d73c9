"""The members' back offices: programs that know only the API and the depository."""

from ccvportal.common import clock
from ccvportal.common.money import CASH, to_centavos
from ccvportal.stand_ins.depository import world
from tests.week.harness import market


def answer(response):
    assert response.is_success, (response.request.url, response.text)
    return response.json()


class BackOffice:
    def __init__(self, member, installation, tokens):
        self.member, self.installation = member, installation
        self.api, self.control = (installation.client(tokens[name]) for name in member.programs)
        self.lacks = {market.LENT, market.NEVER} if member.code == "DELTA" else set()
        self.seen, self.sent = set(), 0

    def rows(self, path, **filters):
        return answer(self.api.get(path, params=filters))["results"]

    def send(self, purpose, asset, amount, detail=""):
        """Every other transfer has no reference of its sender's, as happens."""
        self.sent += 1
        reference = f"{self.member.code}-{self.sent}" if self.sent % 2 else ""
        accounts = self.member.account(asset), market.OWN[purpose][asset != CASH]
        with self.installation.depository() as books:
            world.transfer(books, clock.now(), *accounts, asset, amount, reference=reference, detail=detail)

    def ask(self, path, **body):
        if number := answer(self.api.post(path, json=body)).get("approval"):
            answer(self.control.post(f"approvals/{number}/approve/", json={}))

    def join(self):
        self.send("contributions", CASH, to_centavos(1_200_000))
        if not self.member.sponsor:
            self.send("clearing_fund", CASH, to_centavos(1_000_000))

    def pledge(self, security, shares):
        self.ask("guarantees/deposits/new/", security=security, quantity=shares)
        self.send("contributions", security, shares)

    def deposit_twice(self, pesos):
        """Two payments that are alike in all but the depository's references."""
        for _each in range(2):
            self.sent = 2 * self.sent + 1
            self.send("contributions", CASH, to_centavos(pesos))

    def fund_settlement(self):
        if self.member.sponsor:
            return
        today = answer(self.api.get("today/"))
        if cash := to_centavos(today["to_deposit"]):
            self.send("settlement", CASH, cash)
        for row in today["deliveries"]:
            if row["missing"] and row["security"] not in self.lacks:
                self.send("settlement", row["security"], row["missing"])

    def _new(self, *key):
        new = key not in self.seen
        self.seen.add(key)
        return new

    def meet_calls(self):
        for call in self.rows("guarantees/calls/", status="pending"):
            if call["agent"] == self.member.code and self._new("call", call["folio"], call["amount"]):
                fund = "clearing_fund" if call["concept"] == "clearing_fund" else "contributions"
                self.send(fund, CASH, to_centavos(call["amount"]))

    def deliver_loans(self):
        for loan in self.rows("fails/loans/"):
            if self._new("loan", loan["folio"]):
                self.send("settlement", loan["security"], loan["quantity"])

    def take_back(self, pesos):
        """Ask for that much of the settlement account, or for all that it has."""
        held = {row["asset"]: row["cash"] for row in self.rows("settlement-account/")}
        if amount := min(to_centavos(held.get(CASH, 0)), to_centavos(pesos)):
            self.ask("settlement-account/pay-outs/", amount=f"{amount // 100}.{amount % 100:02}")
