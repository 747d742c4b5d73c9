from datetime import date
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from django.core.management.base import BaseCommand, CommandError, CommandParser
from numpy.typing import NDArray

from ccvportal.cli.file_options import add_convention_options, reading_options
from ccvportal.common.words import by_count
from ccvportal.files.folders import read_folder
from ccvportal.rulebook.parameters import Parameters, check_value
from guarantees.margin.valuation import method_of
from guarantees.risk_tests.file_backtest import (
    OVERALL,
    Backtest,
    run_backtest,
    write_backtest,
    write_sensitivity,
)

KINDS = ("prices", "portfolios")


class Command(BaseCommand):
    help = "Run the margin model over a price history, and say how often it covered the loss."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        day: dict[str, Any] = {"type": date.fromisoformat, "metavar": "YYYY-MM-DD"}
        parser.add_argument("folder", type=Path, metavar="FOLDER", help="holds prices.csv and portfolios.csv")
        parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the reports go")
        parser.add_argument("--from", dest="first", help="the summary's first close", **day)
        parser.add_argument("--to", dest="last", help="the summary's last close", **day)
        parser.add_argument(
            "--set",
            dest="changes",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="try another value of a parameter, such as margin_decay=0.94",
        )
        parser.add_argument(
            "--sensitivity", action="store_true", help="also try other values of each parameter, in turn"
        )
        add_convention_options(parser)

    def handle(self, *args: Any, folder: Path, out: Path, changes: list[str], **options: Any) -> None:
        parameters = Parameters(date.max)
        for name, _sign, value in (change.partition("=") for change in changes):
            check_value(name, value)
            parameters = parameters.changed(name, value)
        method = method_of(parameters)
        sheets = read_folder(folder, KINDS, required=KINDS, options=reading_options(options))
        sensitivity = options.get("sensitivity", False)
        test = run_backtest(sheets["prices"], sheets["portfolios"], method, whole_market=sensitivity)
        warnings = [f"{sheet.name}: {warning}" for sheet in sheets.values() for warning in sheet.warnings]
        warnings += [
            f"{key} has no prices: it pays the flat rate and shows no loss." for key in test.unpriced
        ]
        for warning in warnings:
            self.stderr.write(warning, style_func=str)
        period = test.period(options["first"], options["last"], method.window)
        try:
            write_backtest(test, period, out)
            if sensitivity:
                write_sensitivity(test, period, out)
        except OSError as error:
            raise CommandError(f"The reports cannot be written to {out}: {error.strerror}.") from None
        overall = test.trial.coverage(period)
        if overall.covered is None:
            self.stdout.write("No close in that period has a loss after it to compare with.")
            return
        name, worst = max(test.coverage(period).items(), key=lambda each: each[1].exceptions)
        portfolios = by_count(len(test.portfolios), "portfolio", "portfolios")
        losses = by_count(overall.observations, "loss", "losses")
        self.stdout.write(
            f"{len(test.portfolios)} {portfolios}, {test.dates[period][0]} to {test.dates[period][-1]}\n"
            f"Covered {overall.covered:.2%} of {overall.observations:,} {method.horizon_days}-day {losses} "
            f"({overall.exceptions} {by_count(overall.exceptions, 'exception', 'exceptions')})\n"
            f"Lowest coverage: {worst.covered:.2%}, {name}"
        )
        if overall.cost:
            self.stdout.write(f"Mean margin: {overall.cost:.2f} times plain expected shortfall")
        self.describe_tests(test, period)

    def describe_tests(self, test: Backtest, period: NDArray[np.bool_]) -> None:
        tests = test.tests(period).values()
        too_many = sum(each.kupiec.failed for each in tests)
        clustered = sum(each.christoffersen.failed for each in tests)
        self.stdout.write(
            f"Portfolios with too many exceptions for 99% (Kupiec): {too_many} of {len(tests)}\n"
            f"Portfolios whose exceptions cluster (Christoffersen): {clustered} of {len(tests)}"
        )
        if rises := {name: rise.share for name, rise in test.rises(period).items() if name != OVERALL}:
            name = max(rises, key=rises.__getitem__)
            self.stdout.write(
                f"Largest rise in five days: {rises[name]:.0%}, {name}; "
                f"{median(rises.values()):.0%} for the median portfolio"
            )
