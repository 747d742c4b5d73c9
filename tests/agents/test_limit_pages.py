"""The pages and API routes of the limits that clearing agents grant."""

import pytest

from tests import builders as make
from tests.margin.called_market import approved, called_market, get, person, post, rows
from tests.small_market import TUESDAY


@pytest.fixture
def market(db):
    return called_market()


def test_a_clearing_agent_sees_only_its_own_limit_and_account_of_a_shared_agent(market):
    make.install("replay", "09:30")
    market.add("GAMA")
    market.add("NOVA", "ALFA", "GAMA", limit="700")
    make.install("demo", "09:30")
    market.trade("NOVA", "GAMA", 10, "100")
    market.run("15:30")
    alfa, gama = person(market, "ALFA"), person(market, "GAMA")
    assert rows(gama, "limits/", "agent", "grantor") == [("NOVA", "GAMA")]
    assert rows(person(market, "BETA"), "limits/", "agent") == []
    positions = f"guarantees/requirements/NOVA/{get(alfa, 'guarantees/')['determination']}/positions/"
    assert (rows(alfa, positions, "quantity"), rows(gama, positions, "quantity")) == ([(-10,)], [])
    limit = {"agent": "NOVA", "amount": "900"}
    assert (
        f"{TUESDAY} 15:30"
        in post(gama, "limits/new/", 409, **limit, effective_at=f"{TUESDAY}T15:00:00-06:00")["detail"]
    )
    approved(
        gama,
        person(market, "GAMA", "approver"),
        "limits/new/",
        **limit,
        effective_at=f"{TUESDAY}T16:00:00-06:00",
    )
    assert rows(gama, "limits/", "amount", "state") == [("900.00", "announced"), ("700.00", "in_force")]
