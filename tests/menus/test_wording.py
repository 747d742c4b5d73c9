"""Plain words lead, the regulation's term follows, and the API's codes stay."""

import pytest
from django.utils import translation

from ccvportal.portal.trades import wording
from ccvportal.portal.trades.fields import STANDING
from ccvportal.web.actions import Action
from ccvportal.web.columns import Choice
from ccvportal.web.listings import Listing
from ccvportal.web.routes import routes
from ccvportal.web.viewer import AGENTS

TWO_FACED = ("pendiente", "identifica", "pending")


def labels(route):
    """Of its states, its filters' choices and, for an action, its button."""
    for column in getattr(route, "api_fields", None) or ():
        if isinstance(column, Choice) and column.key in ("state", "status", "role", "progress"):
            yield from column.choices.values()
    if issubclass(route, Listing):
        for key in ("state", "status", "role"):
            if key in route.filters:
                yield from dict(route.filters[key].field.choices).values()
    if issubclass(route, Action):
        yield route.title


@pytest.mark.parametrize("language", ["es-mx", "en"])
def test_nothing_that_a_broker_sees_leads_with_a_word_that_has_two_meanings(language):
    with translation.override(language):
        seen = {
            str(label) for route in routes().values() if AGENTS & set(route.roles) for label in labels(route)
        }
    assert len(seen) > 150
    assert {label for label in seen if label.lower().startswith(TWO_FACED)} == set()


@pytest.mark.parametrize(
    ("code", "plain", "term"),
    [
        ("assigned", "Sin registrar, recién recibida", "Asignada"),  # 301.I
        ("pending_with_guarantee", "Sin registrar, garantía cubierta", "Pendiente con Garantía"),  # 301.II
        ("pending_without_guarantee", "Sin registrar, falta garantía", "Pendiente sin Garantía"),  # 301.III
        ("pending", "Registrada, por liquidar", "Obligación Pendiente"),  # 335
        ("late", "Retraso propio", "En Mora"),
    ],
)
def test_the_term_follows_on_a_page_and_in_an_export_and_the_api_keeps_its_code(code, plain, term):
    with translation.override("es-mx"):
        assert STANDING.markup(code).endswith(f'>{plain}</span> <small class="term">{term}</small>')
        assert (STANDING.cell(code), STANDING.datum(code)) == (f"{plain} ({term})", code)


def test_a_term_that_is_plain_already_is_said_once():
    with translation.override("en"):
        assert str(wording.BLAME["late"]) == "Late"
        assert "term" not in STANDING.markup("late")
