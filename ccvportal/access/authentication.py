"""``Authorization: Bearer`` for the API."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from ccvportal.access.models import ApiToken
from ccvportal.access.tokens import recognise, stored_token
from ccvportal.common import trips
from ccvportal.common.models import User


def _bearer(request: Request) -> str | None:
    scheme, _space, text = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
    return text.strip() if scheme.lower() == "bearer" else None


def ask_ahead_for_token(request: Request) -> None:
    """Have the request's token read in the same trip as the next statement."""
    if text := _bearer(request):
        trips.ask_ahead(lambda: stored_token(text))


class BearerAuthentication(BaseAuthentication):
    """Sets ``request.auth`` to the token, whose ``scopes`` hold "read", "write" or both."""

    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        if (text := _bearer(request)) is None:
            return None
        token = recognise(text)
        if token is None:
            message = _("The token is unknown, expired or revoked. Create a new one in the portal.")
            raise AuthenticationFailed(message, "invalid_token")
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return 'Bearer realm="ccv"'


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "bearer"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        description = "A token from the portal or from `ccv token USER`. Its scopes are `read` and `write`."
        return {"type": "http", "scheme": "bearer", "description": description}
