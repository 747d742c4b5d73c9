"""A market whose link is confirmed, and the depository's side of it."""

from ccvportal.common.money import CASH, to_centavos
from ccvportal.custody.instructions import replies
from ccvportal.custody.instructions.queries import open_instructions
from ccvportal.custody.instructions.sending import mark_sent
from ccvportal.custody.instructions.words import Kind as InstructionKind
from ccvportal.custody.instructions.writing import Outflow, send_out
from ccvportal.custody.locations.cover import covered
from ccvportal.custody.locations.entries import note_movement
from ccvportal.custody.locations.queries import locations
from ccvportal.interchange.depository.reconciliation.receiving import receive_statement
from ccvportal.interchange.depository.statement import Movement, Scope, Statement
from ccvportal.ledger.accounts import OUTSIDE, Account, Kind
from ccvportal.ledger.posting import Move, post
from ccvportal.registry.member_file import Numbers, notify_accounts
from tests.small_market import Market


def units(amount, asset):
    return to_centavos(amount) if asset == CASH else amount


class Linked(Market):
    """ALFA has 1,000 pesos of contributions and its accounts on file. Amounts are pesos or shares."""

    def __init__(self, link="confirmed"):
        quiet = {"cycle_times": "12:00", "determination_times": "09:30"}
        super().__init__("ALFA", margin=1000, mode="demo", depository_link=link, **quiet)
        notify_accounts(self.stamp, self["ALFA"], Numbers("01", "001", "A-1", "A-2"), self.stamp.day)

    def advise(self, amount, reference, asset=CASH, kind=Kind.SETTLEMENT, account=""):
        moved = units(amount, asset)
        posting = post(self.stamp, "advice", [Move(OUTSIDE, Account("ALFA", kind), moved, asset)])
        note_movement(self.stamp, account, asset, moved, [reference], kind=kind, posting=posting)

    def move(self, source, target, amount, asset=CASH):
        post(
            self.stamp,
            "move",
            [Move(Account("ALFA", source), Account("ALFA", target), units(amount, asset), asset)],
        )

    def pay(self, amount, asset=CASH, kind=Kind.SETTLEMENT):
        outflow = Outflow(InstructionKind.PAY_OUT, Account("ALFA", kind), units(amount, asset), asset)
        send_out(self.stamp, "pay_out", [outflow])
        return open_instructions().filter(kind=InstructionKind.PAY_OUT).last()

    def under_way(self):
        return [(row.kind, row.from_account, row.account, row.amount) for row in open_instructions()]

    def confirm_all(self):
        while rows := covered(open_instructions()):
            mark_sent(self.stamp, rows)
            for row in rows:
                replies.confirm(self.stamp, row)

    def lying(self, asset=CASH):
        return {
            row.account: row.lying for row in locations(self.stamp.day) if row.asset == asset and row.lying
        }

    def state(self, account, balances, *movements, scope=Scope.CASH, day=None, **more):
        """A statement of today: pesos, with (pesos, reference) for each movement; or units by asset."""
        balances = balances if isinstance(balances, dict) else {CASH: to_centavos(balances)}
        listed = [
            Movement(CASH, to_centavos(amount), (reference,)) for amount, reference in movements
        ] or None
        statement = Statement(account, day or self.stamp.day, balances, scope, movements=listed, **more)
        return receive_statement(self.stamp, statement, "test")
