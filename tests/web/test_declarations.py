"""What the product's routes must declare, and the wall between a screen and the API."""

import inspect
from types import NoneType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import pytest
from django.core.exceptions import ImproperlyConfigured

from ccvportal.web.api import document, schemas
from ccvportal.web.columns import Nested, Text
from ccvportal.web.routes import Route, routes
from ccvportal.web.screens import RecordRoute, show, show_all
from tests.builders import user
from tests.clients import api, portal
from tests.web.sample.limits import Add, Limits, OneLimit
from tests.web.test_listings import exported


def with_records():
    return [route for route in routes().values() if issubclass(route, RecordRoute)]


def every_field(fields):
    for field in fields:
        yield field
        yield from every_field(field.columns) if isinstance(field, Nested) else ()


def is_vague(kind):
    """Whether mypy would let any use of it pass."""
    return kind is Any or any(map(is_vague, get_args(kind)))


def test_no_route_publishes_its_screen_as_its_api():
    assert [route.name for route in with_records() if route.publishes_its_screen()] == []


def test_the_apis_fields_hold_nothing_that_belongs_to_a_screen():
    mixed = [
        (route.name, field.key)
        for route in with_records()
        for field in every_field(route.published_fields())
        if field.link or field.total or not field.on_page or not field.in_api
    ]
    assert mixed == []


def test_every_route_names_the_type_of_what_it_loads():
    def objects(route):
        """The type that each of the route's bases is given for its object, which is its last parameter."""
        for each in inspect.getmro(route):
            for base in vars(each).get("__orig_bases__", each.__bases__):
                kind = get_origin(base) or base
                if issubclass(kind, Route) and kind.__parameters__:
                    given = get_args(base)[-1] if get_args(base) else NoneType
                    yield from () if isinstance(given, TypeVar) else [given]

    loading = [route for route in routes().values() if route.load is not Route.load]
    assert len(loading) > 100
    for route in loading:
        loaded = get_type_hints(route.load)["return"]
        assert not is_vague(loaded), route.name
        assert len(set(objects(route))) == 1, route.name
        # A petition's `load` returns whatever kind of petition its class is given.
        assert isinstance(loaded, TypeVar) or set(objects(route)) == {loaded}, route.name
    assert [route.name for route in routes().values() if any(map(is_vague, objects(route)))] == []


def published_document(client):
    document._rendered.cache_clear()
    schemas.query_schema.cache_clear()
    return client.get("/api/schema/").content


def test_redesigning_every_screen_leaves_the_openapi_document_alone(db, client, monkeypatch):
    before = published_document(client)
    for route in with_records():
        for member in route.screens:
            monkeypatch.setattr(route, member, show(Text("redesigned", "Redesigned")))
    assert published_document(client) == before


def test_a_redesigned_screen_leaves_the_api_and_the_export_alone(agents, monkeypatch):
    rita = user("rita", "risk")
    rest, web, one = api(rita), portal(rita), f"/sample/limits/{agents[0].limits.get().pk}/"

    def for_programs():
        queries = ["", "?sort=-amount&limit=2", "?sort=author", "?sort=who"]
        answers = [rest.get(f"/api/v1/sample/limits/{query}").content for query in queries]
        export = exported(web, "/sample/limits/?export=csv")
        return answers, rest.get(f"/api/v1{one}").content, export, published_document(web)

    before = for_programs()
    merged = Text("who", "Who", lambda row: f"{row.agent.code} by {row.author}", sort="author")
    # The screen's `amount` now sorts by another path than the API's.
    redesigned = show(
        merged, "effective_at", Text("amount", "Code", "agent__code"), labels={"effective_at": "Since"}
    )
    monkeypatch.setattr(Limits, "columns", redesigned)
    monkeypatch.setattr(OneLimit, "figures", show())
    monkeypatch.setattr(OneLimit, "fields", show(merged))
    assert for_programs() == before
    table = web.get("/sample/limits/?sort=-amount").context["table"]
    assert [heading.column.label for heading in table.headings] == ["Who", "Since", "Code"]
    assert [row.agent.code for row in table.data] == ["NIETO", "BETA"]
    assert "ALFA by test" in web.get(one).text


def test_an_actions_screen_is_apart_from_its_answer(agents, monkeypatch):
    monkeypatch.setattr(Add, "stay", True)
    monkeypatch.setattr(Add, "result", show(Text("by", "Entered by", "author")))
    ana = user("ana", "operator", agent=agents[0])
    assert "<dt>Entered by</dt><dd>ana</dd>" in portal(ana).post(f"/{Add.path}", {"amount": "1"}).text
    assert api(ana).post(f"/api/v1/{Add.path}", {"amount": "1"}).json()["result"] == {"amount": "1.00"}


@pytest.mark.parametrize(
    "screen",
    [
        show("amuont"),
        show_all(without=["amuont"]),
        show_all(totals=["amuont"]),
        show_all(links={"amuont": str}),
    ],
)
def test_a_screen_that_names_no_field_of_the_api_is_refused_at_start_up(screen, monkeypatch):
    monkeypatch.setattr(Limits, "columns", screen)
    with pytest.raises(ImproperlyConfigured, match="amuont"):
        Limits.check()


def keys(columns):
    return [column.key for column in columns]


def test_a_page_does_not_repeat_its_figures_among_its_fields():
    assert (keys(OneLimit.figures), keys(OneLimit.fields)) == (["amount"], ["agent", "author"])


def test_a_subclass_that_lists_plain_columns_publishes_them():
    class Wider(Limits):
        columns = [*Limits.columns, Text("extra", "Extra", "author")]

    class Plainer(OneLimit):
        fields = [Text("by", "By", "author")]

    assert keys(Wider.published_fields()) == [*keys(Limits.published_fields()), "extra"]
    assert keys(Plainer.published_fields()) == ["amount", "by"]
