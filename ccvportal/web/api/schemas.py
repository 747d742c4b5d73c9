"""Each route's place in the OpenAPI document, from the same declarations that serve it."""

from functools import cache
from typing import Any

from django import forms
from django.urls.resolvers import RoutePattern
from drf_spectacular.openapi import AutoSchema

from ccvportal.web.actions import Action
from ccvportal.web.api import examples, problems
from ccvportal.web.api.inputs import form_schema
from ccvportal.web.columns import Schema, record_schema
from ccvportal.web.fields import RecordsField
from ccvportal.web.filters import filter_set
from ccvportal.web.listings import Listing
from ccvportal.web.pages import Page
from ccvportal.web.submissions import BehalfForm
from ccvportal.web.viewer import PUBLIC

MAX_LIMIT = 1000
MAYBE_TEXT = {"type": "string", "nullable": True}
KEPT_OR_CLEARED = "Leave it out to keep it; null clears it."
PATH_SHAPES: dict[str, Schema] = {
    "IntConverter": {"type": "integer", "minimum": 0},
    "DayConverter": {"type": "string", "format": "date"},
}
FAILURES = {
    "400": "The request departs from this schema.",
    "401": "The token is missing, unknown or expired.",
    "403": "The role, or the token's scope, does not allow this.",
    "404": "There is nothing here that this user can see.",
    "409": "It fits the schema, but the rules refuse it. `code` says which rule.",
    "429": "Too many requests. Wait for the seconds in Retry-After.",
}
IDEMPOTENCY_KEY = {
    "in": "header",
    "name": "Idempotency-Key",
    "schema": {"type": "string", "maxLength": 255},
    "description": "For seven days, a repeat with the same key gets the first answer and does nothing more.",
}


@cache
def query_schema(route: Any) -> Schema:
    if issubclass(route, Action):
        return form_schema({name: route.form_class.base_fields[name] for name in route.in_query})
    if not issubclass(route, Listing):
        return form_schema(route.query_form.base_fields)
    sorts = [(sign + key, "") for key in route.sort_paths() for sign in ("", "-")]
    paging: dict[str, forms.Field] = {
        "cursor": forms.CharField(required=False, label="A page's `next_cursor`"),
        "limit": forms.IntegerField(required=False, label="Rows on a page"),
        **({"sort": forms.ChoiceField(required=False, label="Order", choices=sorts)} if sorts else {}),
    }
    schema = form_schema({**filter_set(route.all_filters()).form.fields, **paging})
    schema["properties"]["limit"] |= {"minimum": 1, "maximum": MAX_LIMIT, "default": 100}
    return schema


@cache
def body_schema(route: Any) -> Schema:
    schema = form_schema(route.form_class.base_fields)
    for name, shape in schema["properties"].items():
        if route.edits and name not in schema.get("required", ()):
            shape |= {"nullable": True, "description": f"{shape['description']}. {KEPT_OR_CLEARED}"}
    for name, value in route.api_defaults.items():
        schema["properties"][name]["default"] = value
    if route.on_behalf:
        schema["properties"] |= form_schema(BehalfForm.base_fields)["properties"]
    return schema


def _name(route: Any) -> str:
    return route.name.title().replace("-", "").replace("_", "")


def _answers(route: Any) -> dict[str, Any]:
    def json(description: str, schema: Schema) -> dict[str, Any]:
        return {"description": description, "content": {"application/json": {"schema": schema}}}

    if issubclass(route, Listing):
        rows = {
            "type": "array",
            "items": {"title": f"{_name(route)}Row", **record_schema(route.published_fields())},
        }
        page = {"results": rows, "next": MAYBE_TEXT, "previous": MAYBE_TEXT, "next_cursor": MAYBE_TEXT}
        return {"200": json("One page.", {"type": "object", "properties": page, "required": list(page)})}
    if issubclass(route, Page):
        return {
            "200": json("The record.", {"title": _name(route), **record_schema(route.published_fields())})
        }
    if issubclass(route, Action):
        result = record_schema(fields) if (fields := route.published_fields()) else {"type": "object"}
        parts = {
            "message": {"type": "string"},
            "approval": MAYBE_TEXT,
            "result": {**result, "nullable": True},
        }
        answer = {"type": "object", "properties": parts, "required": list(parts)}
        waiting = {"202": json("It waits for a second person, as the request in `approval`.", answer)}
        return {"200": json("Done.", answer), **(waiting if route.can_wait() else {})}
    return {
        "200": {
            "description": "The file.",
            "content": {"*/*": {"schema": {"type": "string", "format": "binary"}}},
        }
    }


def _in_path(name: str, shape: Schema) -> dict[str, Any]:
    example = examples.for_path(name, shape)
    return {"in": "path", "name": name, "required": True, "schema": shape} | (
        {"example": example} if example else {}
    )


def _in_query(name: str, shape: Schema, required: bool) -> dict[str, Any]:
    # The reference sends whatever has an example, and a filter that nobody chose would hide rows.
    plain = {key: value for key, value in shape.items() if required or key != "example"}
    return {"in": "query", "name": name, "required": required, "schema": plain}


def _parameters(route: Any) -> list[dict[str, Any]]:
    query = query_schema(route)
    return [
        *(
            _in_path(name, PATH_SHAPES.get(type(kind).__name__, {"type": "string"}))
            for name, kind in RoutePattern(route.path).converters.items()
        ),
        *(
            _in_query(name, shape, name in query.get("required", ()))
            for name, shape in query["properties"].items()
        ),
        *([IDEMPOTENCY_KEY] if issubclass(route, Action) and route.writes else []),
    ]


class DeclaredSchema(AutoSchema):
    def get_operation(self, path: str, path_regex: str, path_prefix: str, method: str, registry: Any) -> Any:
        route = self.view.route  # type: ignore[attr-defined]
        failure = {problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
        public = route.roles == PUBLIC
        roles = "Needs no token." if public else f"Roles: {', '.join(sorted(route.roles))}."
        operation = {
            "operationId": route.name.replace("-", "_"),
            "summary": str(route.title),
            "description": "\n\n".join(filter(None, [str(route.lede), roles])),
            "tags": ["public" if public else route.__module__.split(".")[2]],
            "security": [] if public else [{"bearer": []}],
            "parameters": _parameters(route),
            "responses": {
                **_answers(route),
                **{status: {"description": text, "content": failure} for status, text in FAILURES.items()},
            },
        }
        if issubclass(route, Action) and (body := body_schema(route))["properties"]:
            files = any(shape.get("format") == "binary" for shape in body["properties"].values())
            needs_file = any(
                body["properties"][name].get("format") == "binary" for name in body.get("required", ())
            )
            plain = {
                name: each for name, each in body["properties"].items() if each.get("format") != "binary"
            }
            example = examples.for_form(route.form_class.base_fields, body) | route.example
            media: dict[str, Any] = (
                {"multipart/form-data": {"schema": examples.prefilled(body, example)}} if files else {}
            )
            if not needs_file:
                media["application/json"] = {"schema": {**body, "properties": plain}, "example": example}
            records = [n for n, f in route.form_class.base_fields.items() if isinstance(f, RecordsField)]
            if files and records:
                # Only JSON can carry records, so the reference starts from it.
                multipart = media.pop("multipart/form-data")
                for name in records:
                    del multipart["schema"]["properties"][name]
                media["multipart/form-data"] = multipart
            operation["requestBody"] = {
                "required": "required" in body,
                "content": media,
            }
            operation["responses"]["415"] = {
                "description": "Not JSON, nor a multipart form.",
                "content": failure,
            }
        return operation


def add_components(result: dict[str, Any], **_hook: Any) -> dict[str, Any]:
    components = result.setdefault("components", {})
    components["schemas"] = {"Problem": problems.SCHEMA}
    components["securitySchemes"] = {"bearer": {"type": "http", "scheme": "bearer"}}
    return result
