"""What the API reference sends when somebody presses “Try it out” and changes nothing."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import QueryDict

from ccvportal.common.roles import AGENT_ROLES, STAFF_ROLES
from ccvportal.demo import cast
from ccvportal.web.actions import Action
from ccvportal.web.api.problems import InvalidInput
from ccvportal.web.api.schemas import DeclaredSchema, body_schema
from ccvportal.web.api.validation import checked, without_empty_boxes
from ccvportal.web.routes import routes
from tests import builders
from tests.clients import api
from tests.small_market import Market

PAPER = b"%PDF-1.4 paper"


def operation_of(route):
    schema = DeclaredSchema()
    schema.view = type("View", (), {"route": route})
    return schema.get_operation("", "", "", "", None)


def first_body(route):
    """The reference starts from the first kind of body. In a form, it sends every box, empty or not."""
    kind, media = next(iter(operation_of(route)["requestBody"]["content"].items()))
    if kind == "application/json":
        return "json", media["example"]
    schema = media["schema"]
    return "multipart", {
        name: SimpleUploadedFile("paper.pdf", PAPER)
        if shape.get("format") == "binary" and name in schema.get("required", ())
        else shape.get("example", "")
        for name, shape in schema["properties"].items()
    }


def writes():
    actions = [each for each in routes().values() if issubclass(each, Action) and each.has_api()]
    return [each for each in actions if body_schema(each)["properties"]]


@pytest.fixture
def market(db):
    return Market(cast.HOME, securities=(cast.TRADED[0],))


def faults_of(route):
    kind, body = first_body(route)
    files = {name for name, each in body.items() if isinstance(each, SimpleUploadedFile)}
    if kind == "multipart":
        boxes = QueryDict(mutable=True)
        for name in body.keys() - files:
            values = body[name] if isinstance(body[name], list) else [body[name]]
            boxes.setlist(name, [str(each).lower() if each is True else str(each) for each in values])
        body = without_empty_boxes(body_schema(route), boxes)
    try:
        data = checked(body_schema(route), body)
    except InvalidInput as departure:
        return vars(departure)
    # Choices that depend on the row or on the user cannot be known to a public document, nor can a file.
    errors = route.form_class(data).errors.as_data()
    return {
        name: each[0].messages
        for name, each in errors.items()
        if each[0].code != "invalid_choice" and name not in files
    }


def test_every_example_fits_its_schema_and_its_form(market):
    assert len(writes()) > 100
    assert {route.name: faults for route in writes() if (faults := faults_of(route))} == {}


def test_no_filter_is_filled_in_unasked():
    filled = [
        (route.name, each["name"])
        for route in routes().values()
        if route.has_api()
        for each in operation_of(route)["parameters"]
        if not each.get("required") and "example" in each | each["schema"]
    ]
    assert filled == []


def test_an_agents_and_the_staffs_examples_are_accepted_as_they_stand(market):
    agent = api(builders.user("ana", *AGENT_ROLES, agent=market[cast.HOME]))
    staff = api(builders.user("oscar", *STAFF_ROLES))
    for client, name, status in [
        (agent, "announce-deposit", 200),
        (agent, "withdraw-collateral", 202),
        (agent, "simulator", 200),
        (staff, "record-advice", 202),
        (staff, "upload-file", 200),
    ]:
        kind, body = first_body(routes()[name])
        answer = client.post(f"/api/v1/{routes()[name].path}", body, format=kind)
        assert answer.status_code == status, (name, answer.text)
