"""Whether a default's money and trades may move before the director general has directed it."""

from datetime import date

from django.utils.translation import gettext as _

from ccvportal.common.articles import article
from ccvportal.common.refusals import Refusal
from ccvportal.rulebook.parameters import parameters_on
from guarantees.models import Default


def awaits_direction(day: date, default: Default) -> bool:
    return parameters_on(day).value("default_direction") == "required" and not default.directions.exists()


@article("448")
def require_direction(day: date, default: Default) -> None:
    if awaits_direction(day, default):
        message = _("The director general must first set the course of action in this default (article 448).")
        raise Refusal("not_directed", message)
