"""What the reference's “Try it out” starts from. Left to itself it fills every field with made-up text.

An example has only what a request needs. The agent, the security and the day are the demo's.
"""

from typing import Any

from django import forms

from ccvportal.demo import cast
from ccvportal.web import fields
from ccvportal.web.columns import Schema

BY_NAME = {
    "clabe": "999180000000000015",
    "code": cast.HOME,
    "email": "persona@example.com",
    "key": cast.TRADED[0],
    "phone": "55 5555 0100",
    "rfc": "EJE010101AA1",
    "url": "https://back-office.example/ccv",
    "username": "persona",
}
BY_KIND: list[tuple[Any, Any]] = [
    (fields.AgentField, cast.HOME),
    (fields.SecurityField, cast.TRADED[0]),
    (fields.SharesField, 100),
    (fields.SelectionField, [f"BMV/{cast.TODAY}/1"]),
    (forms.DateTimeField, f"{cast.TODAY}T15:00:00-06:00"),
    (forms.DateField, cast.TODAY.isoformat()),
    (forms.TimeField, "12:00"),
    (forms.BooleanField, True),
]


def value_for(name: str, field: Any, shape: Schema) -> Any:
    for kind, value in BY_KIND:
        if isinstance(field, kind):
            return value
    if isinstance(field, forms.IntegerField):
        number = field.initial or field.min_value or 1
        return str(number) if shape["type"] == "string" else number
    if shape["type"] == "array":
        return [value_for(name, None, shape["items"])]
    return shape.get("example") or next(iter(shape.get("enum", ())), None) or BY_NAME.get(name, "1")


def for_path(name: str, shape: Schema) -> Any:
    if shape.get("format") == "date":
        return cast.FIRST_DAY.isoformat()
    return 1 if shape["type"] == "integer" else BY_NAME.get(name)


def for_form(declared: dict[str, forms.Field], schema: Schema) -> dict[str, Any]:
    """The required fields but for files, and the cash of a form that takes either cash or shares."""
    return {
        name: value_for(name, field, schema["properties"][name])
        for name, field in declared.items()
        if (field.required or name.endswith("amount")) and not isinstance(field, forms.FileField)
    }


def prefilled(schema: Schema, example: dict[str, Any]) -> Schema:
    """A multipart form's schema. The reference fills each box apart, so the rest are told to be empty."""
    properties = {
        name: shape if shape.get("format") == "binary" else {**shape, "example": example.get(name, "")}
        for name, shape in schema["properties"].items()
    }
    return {**schema, "properties": properties}
