"""The two pages of the entrance that allauth does not give as they are needed."""

from typing import Any

from allauth.account import views as allauth_views
from allauth.account.forms import SetPasswordForm
from allauth.account.internal.flows.login import record_authentication
from allauth.account.utils import perform_login
from django.conf import settings
from django.contrib import auth
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.hashers import make_password
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import translation
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_http_methods

from ccvportal.access import demo_accounts, invitations
from ccvportal.access.admission import agent_of
from ccvportal.common.refusals import Refusal
from ccvportal.common.roles import Role


class SignIn(allauth_views.LoginView):
    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        accounts = [
            {"user": user, "agent": agent_of(user), "roles": [Role(role).label for role in user.roles]}
            for user in demo_accounts.demo_users()
        ]
        demo = {"demo_accounts": accounts, "demo_password": demo_accounts.PASSWORD} if accounts else {}
        return super().get_context_data(**kwargs) | demo


@login_not_required
@never_cache
@sensitive_post_parameters()
@require_http_methods(["GET", "HEAD", "POST"])
def accept_invitation(request: HttpRequest, secret: str) -> HttpResponse:
    user = invitations.invited_user(secret)
    if user is None:
        return render(request, "account/invitation_lapsed.html", status=404)
    chosen = request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME, "")
    language = chosen if chosen in dict(settings.LANGUAGES) else user.language
    translation.activate(language)
    request.LANGUAGE_CODE = language
    form = SetPasswordForm(data=request.POST if request.method == "POST" else None, user=user)
    if not form.is_valid():
        context = {"form": form, "invited": user, "agent": agent_of(user)}
        return render(request, "account/invitation.html", context)
    try:
        user = invitations.accept(secret, make_password(form.cleaned_data["password1"]), language)
    except Refusal:
        return render(request, "account/invitation_lapsed.html", status=404)
    auth.logout(request)
    record_authentication(request, user, method="password", username=user.username)
    return perform_login(request, user)
