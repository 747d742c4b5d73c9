"""Test clients that are already signed in."""

from django.test import Client
from rest_framework.test import APIClient

from ccvportal.access.tokens import issue_token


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
