"""Words for a stored key that reaches a screen without its column: in an audit entry, or a request's path."""

from functools import cache
from typing import Any

from django.apps import apps
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from ccvportal.access.trail import COMMAND_LINE
from ccvportal.common.clock import TIMETABLE
from ccvportal.common.roles import Role
from ccvportal.operations.timetable.turns import steps
from ccvportal.rulebook.definition import OPTIONS
from ccvportal.rulebook.parameters import definitions
from settlement.words import Side

ACTORS = {
    TIMETABLE: _("The timetable"),
    COMMAND_LINE: _("The server's operator"),
    "replay": _("A replay"),
    "system": _("The system"),
    "confidential": _("Confidential"),
}


@cache
def _labels() -> dict[str, Any]:
    """Every model's translated choices, the parameters and the steps. The later take a key that is in two."""
    fields = (field for model in apps.get_models() for field in model._meta.concrete_fields)
    return {
        **OPTIONS,
        **{key: label for field in fields for key, label in field.flatchoices if isinstance(label, Promise)},
        **{name: step.label for name, step in steps().items()},
        **dict([*Role.choices, *Side.choices]),
        **{name: each.label for name, each in definitions().items()},
    }


def label_of(key: str) -> str | None:
    """Its label, if it is a key that the portal knows. Codes in capitals are already what people say."""
    label = _labels().get(key) if key.islower() else None
    return str(label) if label else None
