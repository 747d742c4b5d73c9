"""``ccv simulate exchange``."""

import os
import ssl
import sys
from argparse import ArgumentParser
from datetime import date, time
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, OutputWrapper

from ccvportal.cli.file_options import add_convention_options, reading_options
from ccvportal.common.moments import instant
from ccvportal.common.money import to_millionths
from ccvportal.common.roles import EXCHANGES
from ccvportal.common.words import by_count
from ccvportal.files.reading import read
from ccvportal.hosting.addresses import FIX_ADDRESS, host_and_port
from ccvportal.stand_ins.exchange.player import Link, Played, play
from ccvportal.stand_ins.exchange.reports import totals_report, trade_report
from ccvportal.stand_ins.exchange.trades import Trade, generated, totals_of, trades_in

HELP = "Play a file of trades, or a generated market, into a FIX session."
OPENS, CLOSES = time(8, 30), time(14)
MOST_GENERATED, MOST_SHOWN = 5_000_000, 20


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, nargs="?", metavar="FILE", help="trades, as `ccv import` reads them")
    add("--connect", default=FIX_ADDRESS, metavar="HOST:PORT", help="default: %(default)s")
    add("--exchange", type=str.upper, choices=EXCHANGES, default="BMV", help="the other's rows are left out")
    add("--token", default="", help="the API token of that exchange's feed (default: $CCV_TOKEN)")
    add("--version-of-fix", choices=["FIX.4.4", "FIXT.1.1"], default="FIX.4.4", help="default: %(default)s")
    add(
        "--tls", nargs="?", const="", metavar="PEM", help="use TLS, trusting this certificate or the system's"
    )
    pace = parser.add_mutually_exclusive_group().add_argument
    pace("--per-second", type=float, metavar="N", help="trades a second (default: as fast as they are taken)")
    pace("--speed", type=float, metavar="X", help="follow the trades' own times, X times as fast")
    add("--from", dest="start", type=time.fromisoformat, metavar="HH:MM", help="leave out earlier trades")
    add("--until", type=time.fromisoformat, metavar="HH:MM", help="stop before this time, and send no totals")
    add("--no-totals", action="store_true", help="do not end with the day's control totals")
    add("--patience", type=float, default=60, metavar="SECONDS", help="how long to retry (default: 60)")
    add_convention_options(parser)  # type: ignore[arg-type]
    add = parser.add_argument_group("a generated market, instead of FILE").add_argument
    add("--generate", type=int, metavar="N", help="how many trades, spread from 08:30 to 14:00")
    add("--date", type=date.fromisoformat, metavar="YYYY-MM-DD")
    add("--agents", metavar="CODE,CODE,...")
    add("--securities", metavar="KEY=PRICE,...")
    add("--seed", type=int, default=1, help="the same seed gives the same trades and folios (default: 1)")


def _generate(options: dict[str, Any]) -> list[Trade]:
    agents = sorted({code.strip() for code in (options["agents"] or "").split(",")} - {""})
    if not options["date"] or len(agents) < 2 or not options["securities"]:
        raise CommandError("--generate needs --date, two or more --agents, and --securities.")
    if not 0 < options["generate"] <= MOST_GENERATED or not 0 <= options["seed"] < 10**9:
        raise CommandError(f"--generate takes 1 to {MOST_GENERATED:,} trades, and --seed up to nine digits.")
    try:
        pairs = (pair.split("=") for pair in options["securities"].split(","))
        prices = {key.strip(): to_millionths(price.strip()) for key, price in pairs}
        if min(prices.values()) <= 0:
            raise ValueError
    except (ValueError, ArithmeticError):
        raise CommandError("Give --securities as KEY=PRICE,KEY=PRICE, such as 1_ACME_A=50.45.") from None
    hours = instant(options["date"], OPENS), instant(options["date"], CLOSES)
    return generated(options["generate"], hours, agents, prices, options["seed"])


def _trades(options: dict[str, Any]) -> list[Trade]:
    if (options["file"] is None) == (options["generate"] is None):
        raise CommandError("Give either a FILE of trades or --generate.")
    if options["file"] is None:
        return _generate(options)
    sheet = read("trades", options["file"], options=reading_options(options))
    if not (trades := trades_in(sheet, options["exchange"])):
        raise CommandError(
            f"{sheet.name} has no trade of {options['exchange']}. Choose another with --exchange."
        )
    return trades


def _link(options: dict[str, Any]) -> Link:
    if not (token := options["token"] or os.environ.get("CCV_TOKEN", "")):
        raise CommandError("Give the exchange's token with --token or CCV_TOKEN. `ccv token USER` makes one.")
    try:
        tls = None if options["tls"] is None else ssl.create_default_context(cafile=options["tls"] or None)
    except OSError as error:
        raise CommandError(f"Cannot read the certificate {options['tls']}: {error.strerror}") from error
    host, port = host_and_port(options["connect"])
    version = options["version_of_fix"].encode()
    return Link(host, port, options["exchange"], token.strip(), version, tls, options["patience"])


def _due(trades: list[Trade], per_second: float | None, speed: float | None) -> list[float]:
    if not all(figure is None or figure > 0 for figure in (per_second, speed)):
        raise CommandError("--per-second and --speed must be above 0.")
    if speed:
        return [max(0, (trade.at - trades[0].at).total_seconds()) / speed for trade in trades]
    return [place / per_second if per_second else 0 for place in range(len(trades))]


def _summary(played: Played, names: list[str]) -> list[str]:
    remarks = ", ".join(f"{count} {remark}" for remark, count in played.remarks.most_common())
    messages = by_count(len(names), "message", "messages")
    lines = [
        f"Sent {len(names)} {messages} in {played.seconds:.1f} s. Connections: {played.connections}.",
        f"Accepted: {played.accepted}{f' ({remarks})' if remarks else ''}. Set aside: {len(played.refused)}.",
    ]
    return lines + [f"  {names[place]}: {text}" for place, text in played.refused[:MOST_SHOWN]]


def handle(stdout: OutputWrapper, options: dict[str, Any]) -> None:
    link, whole = _link(options), _trades(options)
    start, until = options["start"] or time.min, options["until"] or time.max
    chosen = {place: trade for place, trade in enumerate(whole, 1) if start <= trade.at.time() < until}
    totals = [] if options["no_totals"] or options["until"] else totals_of(whole)
    messages = [trade_report(trade, place) for place, trade in chosen.items()] + [*map(totals_report, totals)]
    due = _due(list(chosen.values()), options["per_second"], options["speed"])
    played = play(link, messages, due + [max(due, default=0)] * len(totals))
    names = [f"folio {trade.folio}" for trade in chosen.values()] + [
        f"totals of {each.day}" for each in totals
    ]
    stdout.write("\n".join(_summary(played, names)))
    if played.refused:
        sys.exit(1)
