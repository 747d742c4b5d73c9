"""Transfers between the CCV's own accounts, and to its bank for the night (articles 303 and 353)."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from django.utils.translation import gettext as _

from ccvportal.common import facts
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import all_rows
from ccvportal.common.facts import Fact
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH
from ccvportal.common.refusals import Refusal
from ccvportal.custody.accounts.own import OwnAccounts
from ccvportal.custody.accounts.rules import Purpose
from ccvportal.custody.instructions.history import InstructionAnswered, InstructionsQueued
from ccvportal.custody.instructions.words import OWN_KINDS, Kind, State
from ccvportal.custody.instructions.writing import OwnTransfer, write_transfers
from ccvportal.custody.link import link_confirmed
from ccvportal.custody.locations import rules
from ccvportal.custody.locations.books import Assets
from ccvportal.custody.locations.entries import MovementAdvised, catch_up
from ccvportal.custody.locations.queries import Location, locate, summed_holdings
from ccvportal.custody.locations.rules import Place, Shift
from ccvportal.custody.models import Bookmark, Instruction

# After this many rejections in a day, a transfer is tried again only at the close, the opening or by staff.
TRIES = 3


@dataclass(frozen=True)
class AccountsClosed(Fact):
    """The day's last transfers between the CCV's accounts have been instructed."""


@dataclass(frozen=True)
class AccountsOpened(Fact):
    """The cash has been called back from the bank, for a new business day."""


def _at_bank(own: OwnAccounts, *accounts: str) -> bool:
    return any(Purpose.BANK in own.purposes(account) for account in accounts)


def _wanted(stamp: Stamp, own: OwnAccounts, mark: Bookmark, rows: list[Location]) -> Counter[Place]:
    wanted = Counter({(row.account, row.asset): row.wanted for row in rows})
    settlement, bank = (own.number(purpose, CASH) for purpose in (Purpose.SETTLEMENT, Purpose.BANK))
    cash = [row for row in rows if row.asset == CASH]
    amount = rules.for_the_bank(
        sum(row.for_settlement for row in cash),
        sum(row.lying + row.coming for row in cash if _at_bank(own, row.account)),
        closed_today=mark.night_of == stamp.day,
        overnight=mark.night_of is not None,
    )
    wanted[settlement, CASH] -= amount
    wanted[bank, CASH] += amount
    return wanted


def _by_way_of_settlement(own: OwnAccounts, planned: list[Shift]) -> list[Shift]:
    """The bank deals only with the settlement account, so what it has with another goes through that."""
    hub, net = own.number(Purpose.SETTLEMENT, CASH), Counter[tuple[str, str, str]]()
    for asset, amount, source, target in planned:
        with_bank = asset == CASH and _at_bank(own, source, target)
        for leg in [(source, hub), (hub, target)] if with_bank else [(source, target)]:
            net[asset, *leg] += amount * (leg[0] != leg[1])
    return [Shift(asset, amount, source, target) for (asset, source, target), amount in net.items() if amount]


def _worth_trying(stamp: Stamp, planned: list[Shift]) -> list[Shift]:
    """Not one like those that staff have cancelled today, nor one that the depository keeps rejecting."""
    ended = Instruction.objects.filter(date=stamp.day, returned__gt=0, kind__in=OWN_KINDS)
    rejected, cancelled = Counter[Shift](), set()
    rows = ended.values_list("state", "asset", "returned", "from_account", "account")
    for state, asset, amount, source, target in rows:
        rejected[shift := Shift(asset, amount, source, target)] += 1
        if state == State.CANCELLED:
            cancelled.add(shift._replace(amount=0))
    return [
        shift for shift in planned if rejected[shift] < TRIES and shift._replace(amount=0) not in cancelled
    ]


def _instruct(stamp: Stamp, mark: Bookmark, assets: Assets = None, *, insist: bool) -> int:
    """Write what is lacking. By day, unless it insists, only in the assets that something is waiting for."""
    own = OwnAccounts(stamp.day)
    rows = locate(own, summed_holdings(own, assets), assets)
    heading = Counter({(row.account, row.asset): row.lying + row.coming for row in rows})
    heading.subtract(
        {(account, asset): units for account, asset, units in mark.missing if (account, asset) in heading}
    )
    planned = _by_way_of_settlement(own, rules.shifts(_wanted(stamp, own, mark, rows), heading))
    if planned and not insist:
        pressing = {
            row.asset
            for row in rows
            if mark.night_of
            or row.leaving > heading[row.account, row.asset]
            or (row.lying + row.coming and _at_bank(own, row.account))
        }
        planned = _worth_trying(stamp, [shift for shift in planned if shift.asset in pressing])
    kinds = [Kind.BANK_TRANSFER if _at_bank(own, s.source, s.target) else Kind.OWN_TRANSFER for s in planned]
    if planned:
        write_transfers(
            stamp, [OwnTransfer(kind, *shift) for kind, shift in zip(kinds, planned, strict=True)]
        )
    return len(planned)


def keep_covered(happened: Sequence[InstructionsQueued | InstructionAnswered | MovementAdvised]) -> None:
    """Bring to each account what is to leave it. A confirmation changes nothing that was not foreseen."""
    assets = {fact.asset for fact in happened if isinstance(fact, MovementAdvised)} | {
        fact.instruction.asset for fact in happened if isinstance(fact, InstructionAnswered) and fact.returned
    }
    queued, stamp = any(isinstance(fact, InstructionsQueued) for fact in happened), happened[-1].stamp
    if (queued or assets) and link_confirmed(stamp.day) and (mark := catch_up(stamp)):
        _instruct(stamp, mark, None if queued else assets, insist=False)


def allow_for_missing(stamp: Stamp, missing: Mapping[Place, int]) -> None:
    """Record what statements show to be missing, which no transfer can carry. The caller holds the lock.

    Otherwise a bank's fee would have the morning's whole transfer rejected, and leave the day with no cash.
    """
    rows = sorted([*place, units] for place, units in missing.items())
    if (mark := next(iter(all_rows(Bookmark)), None)) and mark.missing != rows and (mark := catch_up(stamp)):
        mark.missing = rows
        mark.save()
        _instruct(stamp, mark, insist=False)


@article("303", "353")
def close_accounts(stamp: Stamp) -> dict[str, int]:
    """Put everything in the account of its purpose, and the settlement account's cash in the bank."""
    if not (link_confirmed(stamp.day) and (mark := catch_up(stamp))):
        return {}
    mark.night_of = stamp.day
    mark.save()
    count = _instruct(stamp, mark, insist=True)
    facts.record(AccountsClosed(stamp))
    return {"transfers": count}


@article("353")
def open_accounts(stamp: Stamp) -> dict[str, int]:
    """Call the cash back from the bank, before the first cycle."""
    if not (link_confirmed(stamp.day) and (mark := catch_up(stamp))):
        return {}
    mark.night_of = None
    mark.save()
    count = _instruct(stamp, mark, insist=True)
    facts.record(AccountsOpened(stamp))
    return {"transfers": count}


@article("303")
@locked
def transfer_now(stamp: Stamp) -> int:
    """Instruct every transfer that is lacking, even one that was rejected or cancelled."""
    if (mark := catch_up(stamp)) is None:
        raise Refusal("link_assumed", _("The CCV instructs its own transfers only with the link confirmed."))
    if not (count := _instruct(stamp, mark, insist=True)):
        raise Refusal("nothing_to_transfer", _("Everything is in its account, or on its way there."))
    return count
