"""A form as a JSON schema, and a request checked against it before the form reads it."""

import re
from collections.abc import Mapping
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _

from ccvportal.web import fields
from ccvportal.web.api.problems import InvalidInput, UnacceptableInput
from ccvportal.web.columns import Schema

TEXT: Schema = {"type": "string"}
DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
# The first that fits is taken, so a subclass stands before its base.
SHAPES: list[tuple[Any, Schema]] = [
    (fields.MoneyField, {**TEXT, "example": "1234.50"}),
    (fields.PriceField, {**TEXT, "example": "51.68"}),
    (forms.DecimalField, {**TEXT, "pattern": r"^-?[0-9]+(\.[0-9]+)?$"}),
    (forms.FloatField, {"type": "number"}),
    (forms.IntegerField | fields.SharesField, {"type": "integer"}),
    (forms.BooleanField, {"type": "boolean"}),
    (
        forms.DateTimeField,
        {**TEXT, "format": "date-time", "pattern": f"^{DAY}[Tt][0-9:.]+([Zz]|[+-][0-9:]{{5}})$"},
    ),
    (forms.DateField, {**TEXT, "format": "date", "pattern": f"^{DAY}$"}),
    (forms.TimeField, {**TEXT, "pattern": "^[0-2][0-9]:[0-5][0-9](:[0-5][0-9])?$"}),
    (forms.FileField, {**TEXT, "format": "binary"}),
]
MANY = forms.MultipleChoiceField | forms.ModelMultipleChoiceField | fields.SelectionField
PYTHON_TYPES: dict[str, Any] = {
    "string": (str,),
    "integer": (int,),
    "number": (int, float),
    "boolean": (bool,),
}
UNSTORABLE = re.compile("[\0\ud800-\udfff]")
SPELLINGS = {"integer": "-?[0-9]{1,30}", "number": "-?[0-9.eE+-]+", "boolean": "true|false"}


def _bounds(field: Any) -> Schema:
    if isinstance(field, fields.SharesField):
        return {"minimum": -field.most if field.negative else int(not field.zero), "maximum": field.most}
    if isinstance(field, fields.MoneyField | fields.PriceField):
        sign, nonzero = "-?" * field.negative, "(?=.*[1-9])" * (not field.zero)
        return {"pattern": rf"^{nonzero}{sign}[0-9]{{1,16}}(\.[0-9]{{1,{field.places}}})?$"}
    if type(field) is forms.IntegerField:
        bounds = {"minimum": field.min_value, "maximum": field.max_value}
        return {name: bound for name, bound in bounds.items() if isinstance(bound, int)}
    return {}


def field_schema(field: Any) -> Schema:
    schema = dict(next((shape for kind, shape in SHAPES if isinstance(field, kind)), TEXT))
    if isinstance(field, forms.ChoiceField) and not isinstance(field, forms.ModelChoiceField):
        # Choices that are worked out for each request are not listed.
        listed = field.choices if isinstance(field.choices, list) else []
        codes = [str(code) for code, label in listed if code != "" and not isinstance(label, list)]
        schema |= {"enum": codes} if codes else {}
    if getattr(field, "max_length", None) and isinstance(field, forms.CharField):
        schema["maxLength"] = field.max_length
    schema |= _bounds(field)
    if isinstance(field, MANY):
        items = {**schema, "minLength": 1}
        schema = {"type": "array", "items": items, **({"minItems": 1} if field.required else {})}
    elif field.required and schema["type"] == "string" and schema.get("format") in (None, "binary"):
        schema["minLength"] = 1
    return {
        **schema,
        "description": ". ".join(str(words) for words in (field.label, field.help_text) if words),
    }


def form_schema(declared: Mapping[str, forms.Field]) -> Schema:
    required = [name for name, field in declared.items() if field.required]
    return {
        "type": "object",
        "additionalProperties": False,
        "properties": {name: field_schema(field) for name, field in declared.items()},
        **({"required": required} if required else {}),
    }


def _fits(schema: Schema, value: Any, *, spelled: bool) -> bool:
    """`spelled` is for a query or a multipart body, where numbers and flags are written as text."""
    kind = schema["type"]
    if kind == "array":
        return isinstance(value, list) and all(
            _fits(schema["items"], each, spelled=spelled) for each in value
        )
    if spelled and kind in SPELLINGS:
        if not re.fullmatch(SPELLINGS[kind], value):
            return False
        return kind != "integer" or _fits(schema, int(value), spelled=False)
    if type(value) not in PYTHON_TYPES[kind]:
        return False
    if kind != "string":
        return schema.get("minimum", value) <= value <= schema.get("maximum", value)
    return (
        schema.get("format") != "binary"
        and value in schema.get("enum", [value])
        and schema.get("minLength", 0) <= len(value) <= schema.get("maxLength", len(value))
        and bool(re.fullmatch(schema.get("pattern", ".*"), value, re.DOTALL))
    )


def _expected(schema: Schema) -> str:
    inner = schema.get("items", schema)
    detail = (
        ", ".join(inner.get("enum", ()))
        or inner.get("format")
        or inner.get("example")
        or inner.get("pattern")
    )
    if not detail and {"minimum", "maximum", "maxLength"} & inner.keys():
        detail = f"{inner.get('minimum', '')}…{inner.get('maximum', inner.get('maxLength', ''))}"
    return _("Expected: %(shape)s.") % {"shape": f"{schema['type']} ({detail})" if detail else schema["type"]}


def checked(schema: Schema, sent: Any) -> QueryDict:
    """The values as a form takes them. An unknown name is an error, so a misspelt one is never ignored."""
    if not isinstance(sent, Mapping):
        raise InvalidInput({"": [_("Send a JSON object.")]})
    spelled = isinstance(sent, QueryDict)
    data, errors = QueryDict(mutable=True), {}
    for name, value in sent.lists() if isinstance(sent, QueryDict) else sent.items():
        shape = schema["properties"].get(name)
        if spelled and shape and shape["type"] != "array":
            value = value[0] if len(value) == 1 else None
        if shape is None:
            errors[name] = [_("There is no such field.")]
        elif value is None or not _fits(shape, value, spelled=spelled):
            errors[name] = [_expected(shape)]
        else:
            values = value if isinstance(value, list) else [value]
            data.setlist(
                name, [str(each).lower() if isinstance(each, bool) else str(each) for each in values]
            )
    if errors:
        raise InvalidInput(errors)
    if unstorable := [name for name, values in data.lists() if UNSTORABLE.search("".join(values))]:
        cause = _("Text cannot hold a null character or half of a surrogate pair.")
        raise UnacceptableInput({name: [cause] for name in unstorable})
    return data
