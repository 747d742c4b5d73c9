"""Entry point of ``ccv`` and ``manage.py``."""

import argparse
import os
import sys

from django.core.management import execute_from_command_line

# These options choose the settings, so they must be read before Django starts.
ENVIRONMENT_OPTIONS = {"data": "CCV_DATA_DIR", "database": "DATABASE_URL"}


def main() -> None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for option in ENVIRONMENT_OPTIONS:
        parser.add_argument(f"--{option}")
    chosen, _rest = parser.parse_known_args()
    for option, variable in ENVIRONMENT_OPTIONS.items():
        if value := getattr(chosen, option):
            os.environ[variable] = value
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ccvportal.settings")
    execute_from_command_line(sys.argv)
