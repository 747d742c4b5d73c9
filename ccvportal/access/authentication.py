"""``Authorization: Bearer`` for the API."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from ccvportal.access.models import ApiToken
from ccvportal.access.tokens import recognise
from ccvportal.common.models import User


class BearerAuthentication(BaseAuthentication):
    """Sets ``request.auth`` to the token, whose ``scopes`` hold "read", "write" or both."""

    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        scheme, _space, text = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        token = recognise(text.strip())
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
