"""The demo's users, acting through the API. This runs under 1.0.0 too, so it imports little."""

from django.core.files.uploadedfile import SimpleUploadedFile
from rest_framework.test import APIClient

from ccvportal.access.tokens import issue_token
from ccvportal.common.models import User


class Person:
    def __init__(self, username, token=None):
        self.token = token or issue_token(
            username, User.objects.get(username=username), "test", scopes=("read", "write")
        )
        self.client = APIClient(headers={"Authorization": f"Bearer {self.token}", "Accept-Language": "en"})

    def read(self, path, **query):
        response = self.client.get(f"/api/v1/{path}", query)
        assert response.status_code == 200, (path, response.content)
        return response.json()

    def rows(self, path, **query):
        return self.read(path, **query)["results"]

    def send(self, path, **data):
        """The response, whatever it is. A file is given as its name and its text."""
        if "file" in data:
            data["file"] = SimpleUploadedFile(data["file"][0], data["file"][1].encode())
        return self.client.post(f"/api/v1/{path}", data, format="multipart" if "file" in data else "json")

    def do(self, path, **data):
        response = self.send(path, **data)
        assert response.status_code == 200, (path, response.content)
        return response.json()

    def ask(self, path, **data):
        """The number of the request, which now waits for a second person."""
        response = self.send(path, **data)
        assert response.status_code == 202, (path, response.content)
        return response.json()["approval"]

    def approve(self, number):
        return self.do(f"approvals/{number}/approve/")
