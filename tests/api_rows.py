from tests.builders import user
from tests.clients import api


def rows(client, path, *names):
    response = client.get(f"/api/v1/{path}")
    assert response.status_code == 200, response.text
    return [tuple(row[name] for name in names) for row in response.json()["results"]]


def post(client, path, **body):
    return client.post(f"/api/v1/{path}", body).json()


def approve(answer):
    """As a second member of staff."""
    return post(api(user(f"second-{answer['approval']}", "risk")), f"approvals/{answer['approval']}/approve/")
