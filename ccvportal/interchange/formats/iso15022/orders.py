"""Writing the CCV's instructions: MT542 for shares, MT202 for cash, and the requests to cancel them."""

from ccvportal.common.money import CASH
from ccvportal.common.words import CCV
from ccvportal.interchange.formats.iso15022 import fin, text
from ccvportal.interchange.formats.iso15022.fin import sequence
from ccvportal.interchange.formats.values import Link, Order, cancellation_reference, transaction_type

# The data source scheme under which an agent goes by its code at the CCV.
SCHEME = "CCVM"
# An account that follows a slash.
AFTER_SLASH = 34


def _receiver(order: Order) -> fin.Part:
    if order.party and len(code := text.escaped(order.party)) <= AFTER_SLASH:
        return "95R", f":REAG/{SCHEME}/{code}"
    return "95Q", f":REAG//{text.narrative(order.party_name or CCV, 4)}"


def _delivery(order: Order, link: Link, *general: fin.Part) -> list[fin.Part]:
    return [
        sequence("GENL", *general),
        sequence(
            "TRADDET", ("98A", f":SETT//{order.day:%Y%m%d}"), ("35B", text.security(order.asset, order.isin))
        ),
        sequence(
            "FIAC",
            ("36B", f":SETT//{text.units(order.amount)}"),
            ("97A", f":SAFE//{text.account(order.from_account)}"),
        ),
        sequence(
            "SETDET",
            ("22F", f":SETR//{transaction_type(order.kind)}"),
            sequence("SETPRTY", _receiver(order), ("97A", f":SAFE//{text.account(order.account)}")),
            sequence("SETPRTY", ("95P", f":PSET//{link.depository}")),
        ),
    ]


def _value(order: Order) -> fin.Part:
    return "32A", f"{order.day:%y%m%d}{CASH}{text.pesos(order.amount)}"


def instruction(order: Order, link: Link, possible_duplicate: bool = False) -> tuple[str, bytes]:
    """The message's kind and its bytes. What does not fit its field is a ValueError."""
    if order.asset != CASH:
        parts = _delivery(order, link, ("20C", f":SEME//{order.reference}"), ("23G", "NEWM"))
        return "MT542", fin.build("542", *link, parts, possible_duplicate)
    name = text.narrative(f"{order.party} {order.party_name}".strip() or CCV, 4)
    parts = [
        ("20", order.reference),
        # Field 21 is what reaches the payee's own advice.
        ("21", order.reference),
        _value(order),
        ("53B", f"/{text.account(order.from_account, AFTER_SLASH)}"),
        ("58D", f"/{text.account(order.account, AFTER_SLASH)}\n{name}"),
    ]
    return "MT202", fin.build("202", *link, parts, possible_duplicate)


def cancellation(order: Order, link: Link) -> tuple[str, bytes]:
    own = cancellation_reference(order.reference)
    if order.asset != CASH:
        previous = sequence("LINK", ("20C", f":PREV//{order.reference}"))
        parts = _delivery(order, link, ("20C", f":SEME//{own}"), ("23G", "CANC"), previous)
        return "MT542", fin.build("542", *link, parts)
    described = f"/CUST/\n{order.day:%y%m%d} {CASH} {text.pesos(order.amount)}"
    parts = [("20", own), ("21", order.reference), ("11S", f"202\n{order.day:%y%m%d}"), ("79", described)]
    return "MT292", fin.build("292", *link, parts)
