"""The main pages of an agent and of staff have no serious accessibility violation, and log no error."""

import pytest

from tests.whole_market import user

PAGES = {
    "agente": (390, "today trades positions guarantees fails fees days/2026-01-29"),
    "operador": (1440, "console risk agents approvals days public/disclosure"),
}


@pytest.mark.slow
def test_the_main_pages_are_accessible_and_quiet(visit, axe, whole_market):
    for name, (width, paths) in PAGES.items():
        page = visit(user(name), "/account/", language="es-mx", width=width)
        for path in paths.split():
            assert page.goto(f"/{path}/").status == 200, path
            axe(page)
