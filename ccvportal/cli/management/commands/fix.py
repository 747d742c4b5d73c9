import os
from typing import Any

from django.core.management import BaseCommand, CommandParser

from ccvportal.hosting import addresses, fix_service


class Command(BaseCommand):
    help = "Take the exchanges' trades over FIX 4.4 and FIXT 1.1. Beside a demo, it listens on loopback only."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--bind",
            default=os.environ.get("CCV_FIX_BIND") or addresses.FIX_ADDRESS,
            metavar="HOST:PORT",
            help=f"default: $CCV_FIX_BIND, or {addresses.FIX_ADDRESS}",
        )
        parser.add_argument(
            "--certificate",
            default=os.environ.get("CCV_FIX_CERTIFICATE", ""),
            metavar="PEM",
            help="speak TLS with this certificate and its chain (default: $CCV_FIX_CERTIFICATE)",
        )
        parser.add_argument(
            "--key",
            default=os.environ.get("CCV_FIX_KEY", ""),
            metavar="PEM",
            help="its private key, unless that is in the same file (default: $CCV_FIX_KEY)",
        )

    def handle(self, *args: Any, bind: str, certificate: str, key: str, **options: Any) -> None:
        fix_service.run(bind, certificate, key)
