"""What makes an account valid, whoever creates it."""

import re
from collections.abc import Collection

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext as _

from ccvportal.agents.models import Agent, Membership
from ccvportal.common.clock import TIMETABLE
from ccvportal.common.models import User
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import AGENT_ROLES, EXCHANGE_ROLES, EXCHANGES, FEED_ROLES, STAFF_ROLES, Role

USERNAME = re.compile(r"[a-z0-9][a-z0-9._-]{2,39}")
# The audit chain names the system's own actors in the same column as people.
RESERVED_NAMES = {TIMETABLE, "replay", "system", "demo"}
LONGEST_NAME, LONGEST_EMAIL = 150, 254


def checked_roles(roles: Collection[Role], agent: Agent | None) -> list[str]:
    """The roles in their usual order, or a refusal.

    An account is of one kind: an agent's, the staff's, an authority's, an exchange's or one feed's.
    """
    alone = (Role.AUTHORITY, Role.EXCHANGE_STAFF, *FEED_ROLES)
    kinds = [AGENT_ROLES] if agent else [STAFF_ROLES, *({role} for role in alone)]
    if not roles or not any(set(roles) <= set(kind) for kind in kinds):
        message = _("Choose at least one role, all of one kind: agent, CCV staff, authority or feed.")
        raise Refusal("roles_mixed", message)
    return [role.value for role in Role if role in roles]


def check_exchange(user: User) -> None:
    """An exchange's person names that exchange, and its feed may. No other account does."""
    if user.exchange not in ("", *EXCHANGES) or (not user.exchange and user.has_role(Role.EXCHANGE_STAFF)):
        raise Refusal("exchange_required", _("Say which exchange the account belongs to: BMV or BIVA."))
    if user.exchange and not user.has_role(*EXCHANGE_ROLES):
        raise Refusal("not_an_exchange", _("Only an exchange's people and feeds belong to an exchange."))


def create_account(
    username: str, name: str, email: str, roles: Collection[Role], agent: Agent | None, exchange: str = ""
) -> User:
    """An account that nobody can sign in to yet. The caller holds the lock."""
    username, email = username.strip().lower(), email.strip().lower()
    if not USERNAME.fullmatch(username):
        message = _("A user name has 3 to 40 letters without accents, digits, dots, hyphens or underscores.")
        raise Refusal("bad_username", message)
    if username in RESERVED_NAMES or User.objects.filter(username__iexact=username).exists():
        message = _("The user name %(user)s is taken. Choose another.") % {"user": username}
        raise Refusal("username_taken", message)
    if len(name) > LONGEST_NAME or not name.isprintable():
        raise Refusal("bad_name", _("Write the name on one line, in at most 150 characters."))
    user = User(username=username, first_name=name, email=email, roles=checked_roles(roles, agent))
    user.exchange = exchange
    check_exchange(user)
    if not user.has_role(*FEED_ROLES):
        check_email(email)
    user.set_unusable_password()
    user.save()
    if agent:
        Membership.objects.create(user=user, agent=agent)
    return user


def check_email(email: str) -> None:
    invalid = Refusal("bad_email", _("Give the person's own e-mail address."))
    if len(email) > LONGEST_EMAIL:
        raise invalid
    try:
        validate_email(email)
    except ValidationError:
        raise invalid from None
    check_email_free(email)


def check_email_free(email: str) -> None:
    if email and User.objects.filter(email__iexact=email, is_active=True).exists():
        message = _("Another account uses that e-mail address. Access is individual (article 719).")
        raise Refusal("email_taken", message)


def user_named(username: str) -> User:
    user = User.objects.filter(username__iexact=username).first() if username.isprintable() else None
    if user is None:
        raise Refusal("unknown_user", _("There is no user called %(user)r.") % {"user": username})
    return user
