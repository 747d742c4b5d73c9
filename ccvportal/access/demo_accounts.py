"""The demo's ready-made sign-ins. Outside a demo none can be made, and none is listed."""

from collections.abc import Collection
from functools import cache

from django.contrib.auth.hashers import make_password
from django.utils.translation import gettext as _

from ccvportal.access import trail
from ccvportal.access.accounts import create_account
from ccvportal.access.admission import is_feed
from ccvportal.agents.models import Agent
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation, User
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role

PASSWORD = "demo-ccv"
# The password is public, so one salt loses nothing. It marks the accounts that still have that password.
SALT = "thePublicPasswordOfTheDemo"


@cache
def _password_hash() -> str:
    return make_password(PASSWORD, SALT)


@locked
def create_demo_user(
    username: str, roles: Collection[Role], agent: Agent | None = None, name: str = "", exchange: str = ""
) -> User:
    """Make an account of the demo. The sign-in page lists these in the order in which they were made."""
    if not Installation.current().is_demo:
        raise Refusal("not_a_demo", _("Accounts with the public password exist only in the demo."))
    user = create_account(username, name, f"{username}@demo.invalid", roles, agent, exchange)
    if not is_feed(user):
        user.password = _password_hash()
        user.save(update_fields=["password"])
    trail.record("demo", "user.created", user, roles=user.roles)
    return user


def demo_users() -> list[User]:
    if not Installation.current().is_demo:
        return []
    users = User.objects.filter(is_active=True, password__contains=f"${SALT}$")
    return list(users.select_related("membership__agent").order_by("pk"))
