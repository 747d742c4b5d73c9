from typing import Any

from allauth.account.auth_backends import AuthenticationBackend
from django.db.models import QuerySet

from ccvportal.access.admission import is_admitted
from ccvportal.common.compiled import compiled
from ccvportal.common.models import User


@compiled
def _users(pk: int) -> QuerySet[User]:
    return User.objects.select_related("membership__agent").filter(pk=pk)


class AdmissionBackend(AuthenticationBackend):
    """Checks on every request that the user is admitted, so that a session ends the moment they are not."""

    def user_can_authenticate(self, user: User) -> bool:
        return is_admitted(user)

    def get_user(self, user_id: Any) -> User | None:
        user = next(iter(_users(user_id)), None)
        return user if user and is_admitted(user) else None
