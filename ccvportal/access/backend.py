from typing import Any

from allauth.account.auth_backends import AuthenticationBackend

from ccvportal.access.admission import is_admitted
from ccvportal.common.models import User


class AdmissionBackend(AuthenticationBackend):
    """Checks on every request that the user is admitted, so that a session ends the moment they are not."""

    def user_can_authenticate(self, user: User) -> bool:
        return is_admitted(user)

    def get_user(self, user_id: Any) -> User | None:
        user = User.objects.select_related("membership__agent").filter(pk=user_id).first()
        return user if user and is_admitted(user) else None
