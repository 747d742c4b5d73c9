"""A market with one open call, and short ways to use its API as one of its people."""

from tests import builders as make
from tests.clients import api
from tests.small_market import Market


def called_market():
    """BETA has bought 100,000 pesos of shares, and is called at 09:30 for 5,000 of its 25,000 of risk."""
    market = Market(mode="demo")
    market.add("ALFA", margin=100_000)
    market.add("BETA", margin=20_000)
    market.run("09:00")
    market.trade("ALFA", "BETA", 1000, "100")
    market.run("09:30")
    return market


def person(market, code, role="operator"):
    return make.user(f"{role}-{code}", role, agent=market[code])


def staff(role, name=None):
    return make.user(name or role, role)


def get(user, path):
    response = api(user).get(f"/api/v1/{path}")
    assert response.status_code == 200, response.content
    return response.json()


def rows(user, path, *keys):
    return [tuple(row[key] for key in keys) for row in get(user, path)["results"]]


def post(user, path, status=200, **data):
    response = api(user).post(f"/api/v1/{path}", data)
    assert response.status_code == status, response.content
    return response.json()


def approved(asker, approver, path, **data):
    number = post(asker, path, 202, **data)["approval"]
    return post(approver, f"approvals/{number}/approve/")
