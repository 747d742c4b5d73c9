"""Test clients that are already signed in, and signing in to a real server."""

import re

from django.test import Client
from rest_framework.test import APIClient

from ccvportal.access.tokens import issue_token

PASSWORD = "a long test password"


def portal(user):
    client = Client()
    client.force_login(user)
    return client


def api(user, scopes=("read", "write")):
    """With a real token. `post` sends JSON, unless given `format="multipart"`."""
    client = APIClient()
    client.default_format = "json"
    client.credentials(HTTP_AUTHORIZATION=f"Bearer {issue_token(user.username, user, 'test', scopes=scopes)}")
    return client


def signs_in(browser, name, password=PASSWORD):
    token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', browser.get("/accounts/login/").text)[1]
    sent = {"login": name, "password": password, "csrfmiddlewaretoken": token}
    return {302: True, 200: False}[browser.post("/accounts/login/", data=sent).status_code]
