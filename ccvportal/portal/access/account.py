"""A user's own account."""

from django.utils.translation import gettext_lazy as _

from ccvportal.common.models import User
from ccvportal.common.roles import Role
from ccvportal.portal.access.users import History, PersonalRoute, account_columns, with_second_factor
from ccvportal.web.pages import Page
from ccvportal.web.routes import Nav, Section
from ccvportal.web.viewer import PEOPLE


class Account(PersonalRoute[User], Page[User]):
    name = "account"
    path = "account/"
    title = _("My account")
    lede = _("If you see a sign-in that was not yours, change your password and tell your administrator.")
    roles = frozenset(Role)
    nav = Nav(Section.ACCOUNT, 10, roles=PEOPLE)
    api_fields = account_columns()
    listings = ["account-history"]

    def load(self) -> User:
        return with_second_factor(User.objects.all()).get(pk=self.me.pk)


class AccountHistory(History):
    name = "account-history"
    path = "account/history/"
    roles = PEOPLE
    parent = "account"
