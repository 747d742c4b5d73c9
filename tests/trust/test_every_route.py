"""Every address, as a page and in the API, is tried with every role against the table."""

import re
from collections import Counter

import pytest
from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import PermissionDenied
from django.urls import URLResolver, get_resolver, resolve, reverse
from rest_framework.test import APIRequestFactory, force_authenticate

from ccvportal.common.roles import Role
from ccvportal.web.actions import Action
from ccvportal.web.routes import Route, routes
from ccvportal.web.viewer import Viewer
from tests import builders
from tests.trust.who_may_open import AGENTS, ANYONE, FRONT_DOOR, SIGNED_IN, TABLE

MAY_OPEN = {name: set(roles.split()) for roles, names in TABLE for name in names.split()}
LOGIN = "/accounts/login/"
SAMPLES = {"int": "1", "day": "2026-01-26"}


class Admitted(Exception):
    """The request got past every check of who is asking."""


def url_names(patterns):
    for pattern in patterns:
        yield from url_names(pattern.url_patterns) if isinstance(pattern, URLResolver) else [pattern.name]


def requests():
    """The name, method and address of each way in."""
    for name, route in routes().items():
        path = re.sub(r"<(\w+):\w+>", lambda key: SAMPLES.get(key[1], "x"), route.path)
        acts = issubclass(route, Action)
        if route.page:
            yield from ((name, method, f"/{path}") for method in (["GET", "POST"] if acts else ["GET"]))
        if route.has_api():
            yield name, "POST" if acts else "GET", f"/api/v1/{path}"


def admits(user, method, address):
    """Middleware is left out, since it can only refuse more."""
    request = APIRequestFactory().generic(method, address)
    request.user, request.htmx = user, False
    force_authenticate(request, user if user.is_authenticated else None)
    found = resolve(address)
    try:
        response = found.func(request, **found.kwargs)
    except Admitted as admitted:
        return admitted.args == (found.url_name,)
    except PermissionDenied:
        return False
    assert response.status_code in (401, 403) or response.url.startswith(LOGIN), address
    return False


def test_the_table_has_every_address_once_and_every_role():
    listed = [name for _roles, names in TABLE for name in names.split()] + f"{FRONT_DOOR} {SIGNED_IN}".split()
    assert set(url_names(get_resolver().url_patterns)) ^ set(listed) == set()
    assert [name for name, times in Counter(listed).items() if times > 1] == []
    assert set().union(*MAY_OPEN.values()) == set(ANYONE.split()) == {*Role.values, "anonymous"}


@pytest.mark.parametrize("role", ANYONE.split())
def test_a_role_opens_what_the_table_says_and_nothing_else(role, db, monkeypatch, settings):
    def stop(route, *_arguments):
        raise Admitted(route.name)

    settings.API_RATE = settings.PUBLIC_API_RATE = 10**9
    agent = builders.agent("ALFA") if role in AGENTS.split() else None
    user = AnonymousUser() if role == "anonymous" else builders.user(role, role, agent=agent)
    viewer = Viewer.of(user)
    monkeypatch.setattr(Viewer, "of", lambda _user: viewer)
    monkeypatch.setattr(Route, "__init__", stop)
    wrong = [
        (name, method, address)
        for name, method, address in requests()
        if admits(user, method, address) != (role in MAY_OPEN.get(name, ()))
    ]
    assert wrong == []


def test_an_accounts_own_pages_ask_for_a_sign_in(db, client):
    for name in SIGNED_IN.split():
        assert client.get(reverse(name)).url.startswith(reverse("account_login")), name


@pytest.mark.parametrize(("role", "at_an_agent"), [(Role.OPERATIONS, True), (Role.OPERATOR, False)])
def test_a_role_on_the_wrong_kind_of_account_counts_for_nothing(role, at_an_agent, db):
    user = builders.user("misplaced", role, agent=builders.agent("ALFA") if at_an_agent else None)
    assert Viewer.of(user).roles == frozenset()
