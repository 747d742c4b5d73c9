"""secl.001, each side of each trade; and secl.004, what they net to."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import partial

import numpy as np
from django.db.models import Q

from ccvportal.agents.models import PositionAccount
from ccvportal.common import bulk
from ccvportal.common.arrays import Integers
from ccvportal.common.articles import article
from ccvportal.common.clock import instant
from ccvportal.common.money import CASH, millionths, pesos
from ccvportal.interchange.formats.iso20022 import parts
from ccvportal.interchange.formats.iso20022.parts import Audience, Series
from ccvportal.interchange.formats.iso20022.trees import Slot, Stencil, Tree, document
from ccvportal.market.models import Security
from settlement.models import Batch, Detour, Trade
from settlement.positions.for_margin import determined_to
from settlement.positions.scope import has_side, trades_of
from settlement.trades.columns import trade_columns
from settlement.trades.exchanges import Exchange
from settlement.trades.folios import as_sent
from settlement.words import Side, Status

TRADE_LEG, NET_POSITION = "secl.001.001.03", "secl.004.001.03"
TERMS = (
    "batch",
    "exchange",
    "folio",
    "revision",
    "millisecond",
    "security",
    "quantity",
    "price",
    "amount",
    "id",
)
# A table of legs has a row for each of these, and then for each of the terms.
ACCOUNT, BOUGHT, STATE = range(3)
SECURITY, QUANTITY, AMOUNT = (3 + TERMS.index(name) for name in ("security", "quantity", "amount"))
PENDING, ACCEPTED, REJECTED, CANCELLED = range(4)
STATES = {
    Status.REGISTERED.value: ACCEPTED,
    Status.REJECTED.value: REJECTED,
    Status.CANCELLED.value: CANCELLED,
}
STATE_CODES = ("PDNG", "PACK", "REJT", "REJT")
MARKET_CODES = {Exchange.BMV: "XMEX", Exchange.BIVA: "BIVA"}
CHUNK = 10_000


def _legs(batches: Iterable[Batch], audience: Audience, *, restated: bool = False) -> Integers:
    """The sides of these batches' trades in order of arrival, each in the account that it is in now.

    Quantities are as traded or, if ``restated``, in the shares that a split before netting left.
    """
    accounts = audience.position_accounts
    sides = Q() if accounts is None else has_side(Side.SELL, accounts) | has_side(Side.BUY, accounts)
    tables, determined = [np.zeros((3 + len(TERMS), 0), np.int64)], determined_to()
    for batch in batches:
        trades = bulk.fetch_integers(trades_of(batch).filter(sides), "id", "seller", "buyer", *TERMS)
        trades = trades[:, np.argsort(trades[0])]
        ids, states = trades[0], np.where(trades[0] <= determined, ACCEPTED, PENDING)
        detours = Detour.objects.filter(
            trade__batch=batch, trade__id__range=(batch.first_trade, batch.last_trade)
        )
        purchases = trades.copy() if restated else trades
        for trade, seller, buyer, status, sold, bought in detours.values_list(
            "pk", "seller", "buyer", "status", "restated", "restated_purchase"
        ):
            if (place := ids.searchsorted(trade)) < len(ids) and ids[place] == trade:
                trades[1:3, place], states[place] = (seller, buyer), STATES.get(status, PENDING)
                if restated and sold is not None:
                    trades[QUANTITY, place] = sold
                    purchases[QUANTITY, place] = sold if bought is None else bought
        tables += [
            np.vstack([trades[1 + bought], np.full(len(ids), bought), states, terms[3:]])
            for bought, terms in enumerate((trades, purchases))
        ]
    return np.hstack(tables)


def _accounts_of_legs(batches: Iterable[Batch], audience: Audience, *, accepted: bool = False) -> Integers:
    """The account of each of those legs that is in view, or of each accepted one, and nothing more."""
    found, determined = [np.zeros(0, np.int64)], determined_to()
    for batch in batches:
        last = min(batch.last_trade, determined) if accepted else batch.last_trade
        trades = trade_columns(batch.first_trade, last, "id", "batch", "seller", "buyer")
        detours = Detour.objects.filter(
            trade__batch=batch, trade__id__range=(batch.first_trade, batch.last_trade)
        )
        plain = (trades[1] == batch.pk) & ~np.isin(trades[0], bulk.fetch_integers(detours, "trade")[0])
        detours = detours.filter(status=Status.REGISTERED) if accepted else detours
        found += [trades[2:, plain].ravel(), bulk.fetch_integers(detours, "seller", "buyer").ravel()]
    accounts = np.concatenate(found)
    return accounts if audience.accounts is None else accounts[np.isin(accounts, list(audience.accounts))]


def count_trade_legs(day: date, audience: Audience) -> int:
    return len(_accounts_of_legs(Batch.objects.filter(trade_date=day).defer("exposure"), audience))


def count_net_positions(due: date, audience: Audience) -> int:
    accounts = _accounts_of_legs(Batch.objects.filter(due=due).defer("exposure"), audience, accepted=True)
    return int(np.count_nonzero(np.bincount(accounts)))


def _by_account(legs: Integers, audience: Audience) -> Iterator[tuple[PositionAccount, Integers]]:
    for pk, account in parts.accounts_in(audience).items():
        if (own := legs[:, legs[ACCOUNT] == pk]).size:
            yield account, own


def _leg_stencil(account: PositionAccount, security: Security) -> Stencil:
    key = {"Id": Slot("key"), "Sfx": Slot("suffix") if security.key[parts.ID_LENGTH :] else None}
    instrument = {
        "ISIN": Slot("isin") if security.isin else None,
        "OthrId": {**parts.instrument(security)["OthrId"], **key},
        "Desc": Slot("security"),
    }
    details = {
        "TradLegId": Slot("leg"),
        "TradId": Slot("trade"),
        "TradExctnId": Slot("folio"),
        "Sts": Slot("state"),
        "TradDt": Slot("made_at"),
        "SttlmDt": {"Dt": Slot("due")},
        "FinInstrmId": instrument,
        "TradgCcy": CASH,
        "BuySellInd": Slot("side"),
        "TradQty": {"Unit": Slot("quantity")},
        "DealPric": {"Val": {"Amt": parts.in_pesos(Slot("price"))}},
        "PlcOfTrad": {"Id": {"MktIdrCd": Slot("market")}, "Tp": {"Cd": "EXCH"}},
        "TradTp": "OOBK",
        "TradgPty": parts.party(account.agent),
        "TradgCpcty": "PRIN",
    }
    notification = {
        "ClrMmb": parts.party(account.clearing_agent),
        "ClrAcct": parts.clearing_account(account),
        "NonClrMmb": parts.non_clearing_member(account),
        "TradLegDtls": details,
        "SttlmDtls": {
            "SttlmAmt": {"Amt": parts.in_pesos(Slot("amount")), "CdtDbtInd": Slot("cash")},
            "Dpstry": parts.DEPOSITORY,
        },
    }
    return Stencil(TRADE_LEG, "Document", {"TradLegNtfctn": notification})


def _key(key: str, trade: int) -> str:
    """A trade's key, or the CCV's own number for it where the key is longer than the standard allows."""
    return key if len(key) <= parts.ID_LENGTH or key.rpartition("/")[2].isdigit() else f"CCV/{trade}"


def _notifications(
    account: PositionAccount,
    legs: Integers,
    day: date,
    dues: dict[int, str],
    securities: dict[int, Security],
    labels: dict[int, str],
) -> Iterator[bytes]:
    stencils: dict[tuple[bool, bool], Stencil] = {}
    midnight, compact = instant(day), f"{day:%Y%m%d}"
    names = {exchange.value: (exchange.name, code) for exchange, code in MARKET_CODES.items()}
    rows = (
        row for start in range(0, legs.shape[1], CHUNK) for row in legs[:, start : start + CHUNK].T.tolist()
    )
    for _account, bought, state, batch, exchange, folio, revision, time, pk, *figures, trade in rows:
        (quantity, price, amount), label = figures, labels.get(trade)
        security, (name, market) = securities[pk], names[exchange]
        shape = (bool(security.isin), len(security.key) > parts.ID_LENGTH)
        if shape not in stencils:
            stencils[shape] = _leg_stencil(account, security)
        yield stencils[shape].write(
            leg=f"{name[:2]}{compact}{'B' if bought else 'S'}{f'T{trade}' if label else folio}R{revision}",
            trade=_key(f"{name}/{day}/{label or folio}", trade),
            folio=str(as_sent(folio, label or ""))[-parts.ID_LENGTH :],
            state=STATE_CODES[state],
            made_at=(midnight + timedelta(milliseconds=time)).isoformat(timespec="milliseconds"),
            due=dues[batch],
            isin=security.isin,
            key=security.key[: parts.ID_LENGTH],
            suffix=security.key[parts.ID_LENGTH :],
            security=security.key,
            side="BUYI" if bought else "SELL",
            quantity=str(quantity),
            price=millionths(price),
            market=market,
            amount=pesos(amount),
            cash="DBIT" if bought else "CRDT",
        )


@article("325.I")
def trade_legs(day: date, audience: Audience) -> Iterator[Series]:
    """A message for each side traded that day. One that was cancelled or replaced shows as rejected."""
    batches, securities = Batch.objects.filter(trade_date=day).defer("exposure"), parts.all_securities()
    dues = {batch.pk: batch.due.isoformat() for batch in batches}
    labels = dict(Trade.objects.filter(trade_date=day, label__gt="").values_list("id", "label"))
    for account, legs in _by_account(_legs(batches, audience), audience):
        yield Series.of_account(
            account, legs.shape[1], partial(_notifications, account, legs, day, dues, securities, labels)
        )


def _net_position(
    account: PositionAccount, legs: Integers, due: date, securities: dict[int, Security]
) -> Iterator[bytes]:
    ids, places = np.unique(legs[SECURITY], return_inverse=True)
    sums, sign = np.zeros((len(ids), 2), np.int64), 2 * legs[BOUGHT] - 1
    np.add.at(sums, places, np.stack([sign * legs[QUANTITY], -sign * legs[AMOUNT]], axis=1))
    nets = sorted(
        zip(map(securities.__getitem__, ids.tolist()), sums.tolist(), strict=True), key=lambda net: net[0].key
    )
    lines: list[Tree] = [
        {
            "ClrAcct": parts.clearing_account(account),
            "NonClrMmb": parts.non_clearing_member(account),
            "FinInstrmId": parts.instrument(security),
            "NetPosAmt": parts.signed_amount(cash),
            "NetQty": {"Unit": abs(shares)},
            "SctiesMvmntTp": parts.direction(shares),
            "Dpstry": parts.DEPOSITORY,
            "SttlmDt": {"Dt": due},
        }
        for security, (shares, cash) in nets
    ]
    parameters = {
        "NetPosId": parts.identifier("NP", due, account.agent.code, str(account.clearing_agent)),
        "RptDtAndTm": {"Dt": due},
        "UpdTp": "COMP",
        "Frqcy": "DAIL",
        "ActvtyInd": "true",
    }
    report = {
        "RptParams": parameters,
        "Pgntn": parts.ONE_PAGE,
        "ClrMmb": parts.party(account.clearing_agent),
        "NetPosRpt": lines,
    }
    yield document(NET_POSITION, {"NetPos": report})


@article("340")
def net_positions(due: date, audience: Audience) -> Iterator[Series]:
    """Purchases less sales, of the registered trades that fall due that day."""
    legs = _legs(Batch.objects.filter(due=due).defer("exposure"), audience, restated=True)
    securities = parts.all_securities()
    for account, own in _by_account(legs[:, legs[STATE] == ACCEPTED], audience):
        yield Series.of_account(account, 1, partial(_net_position, account, own, due, securities))
