"""Errors as RFC 9457 problems. `code` is stable; `detail` is for people."""

from http import HTTPStatus
from typing import Any

from django.core import exceptions as django_errors
from django.http import Http404, JsonResponse
from django.utils.translation import gettext as _
from rest_framework import exceptions

from ccvportal.common.refusals import BadRows, Refusal

MEDIA_TYPE = "application/problem+json"
SCHEMA = {
    "title": "Problem",
    "type": "object",
    "required": ["type", "title", "status", "code", "detail"],
    "properties": {
        "type": {"type": "string"},
        "title": {"type": "string"},
        "status": {"type": "integer"},
        "code": {"type": "string", "description": "Stable. For a 409, the code of the rule's refusal."},
        "detail": {"type": "string"},
        "errors": {
            "type": "array",
            "items": {
                "type": "object",
                "required": ["field", "detail"],
                "properties": {
                    "field": {"type": "string", "description": "A field, or a file's column."},
                    "row": {"type": "integer", "nullable": True},
                    "detail": {"type": "string"},
                },
            },
        },
    },
}


class InvalidInput(Exception):
    """The request departs from the schema."""

    status = 400

    def __init__(self, errors: Any) -> None:
        self.errors = [
            {"field": "" if name == "__all__" else name, "detail": str(cause)}
            for name, causes in errors.items()
            for cause in causes
        ]


class UnacceptableInput(InvalidInput):
    """Input that fits the schema, but names something unknown or has values that do not go together."""

    status = 409


def from_form(form: Any, schema: dict[str, Any]) -> InvalidInput:
    """A value that is blank or false, or that only this user must give, still fits the schema."""
    lacking = any(
        form.has_error(name, "required") and not form.data.get(name) for name in schema.get("required", ())
    )
    return (InvalidInput if lacking else UnacceptableInput)(form.errors)


def problem(status: int, code: str, detail: str, **more: Any) -> JsonResponse:
    body = {"type": f"urn:ccvportal:problem:{code}", "title": HTTPStatus(status).phrase, "status": status}
    return JsonResponse(
        {**body, "code": code, "detail": detail, **more}, status=status, content_type=MEDIA_TYPE
    )


def _from_framework(error: exceptions.APIException) -> JsonResponse:
    response = problem(
        error.status_code, getattr(error.detail, "code", error.default_code), str(error.detail)
    )
    if challenge := getattr(error, "auth_header", None):
        response["WWW-Authenticate"] = challenge
    if wait := getattr(error, "wait", None):
        response["Retry-After"] = str(wait)
    return response


def handle(error: Exception, context: Any = None) -> JsonResponse | None:
    match error:
        case InvalidInput():
            detail = _("Some values are missing or not valid. Each is named in errors.")
            return problem(error.status, "invalid_input", detail, errors=error.errors)
        case BadRows():
            rows = [
                {"field": each.column, "row": each.row, "detail": str(each.cause)} for each in error.problems
            ]
            return problem(
                409, error.code, _("The file was refused, and nothing in it was loaded."), errors=rows
            )
        case Refusal():
            return problem(409, error.code, error.message)
        case Http404():
            return problem(404, "not_found", str(error) or _("There is nothing here that you can see."))
        case django_errors.PermissionDenied():
            return problem(403, "permission_denied", _("Your role does not allow this."))
        case exceptions.APIException():
            return _from_framework(error)
    return None
