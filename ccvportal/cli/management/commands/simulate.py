from types import ModuleType
from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from ccvportal.cli.simulations import depository, exchange

STAND_INS: dict[str, ModuleType] = {"depository": depository, "exchange": exchange}


class Command(BaseCommand):
    help = "Run a stand-in for the depository or for an exchange, to rehearse with. It needs no database."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        stand_ins = parser.add_subparsers(dest="stand_in", metavar="STAND_IN", required=True)
        for name, module in STAND_INS.items():
            module.add_arguments(
                stand_ins.add_parser(name, help=module.HELP, description=module.HELP, allow_abbrev=False)
            )

    def handle(self, *args: Any, stand_in: str, **options: Any) -> None:
        STAND_INS[stand_in].handle(self.stdout, options)
