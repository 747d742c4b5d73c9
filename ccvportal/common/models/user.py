from django.contrib.auth.models import AbstractUser
from django.db import models

from ccvportal.common.roles import Role


class User(AbstractUser):
    """One person, or one machine's feed. An agent's users also have a ``Membership``."""

    roles = models.JSONField(default=list)
    language = models.CharField(max_length=8, default="es-mx")
    exchange = models.CharField(
        max_length=8, blank=True, default="", db_default="", help_text="The one whose person or feed this is."
    )

    def has_role(self, *roles: Role) -> bool:
        return any(role in self.roles for role in roles)
