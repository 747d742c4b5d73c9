from tests.builders import install, user
from tests.clients import portal


def test_a_live_installation_has_neither_the_banner_nor_the_control(db):
    install("live")
    client = portal(user("oscar", "operations"))
    assert "/demo/clock/" not in client.get("/console/").content.decode()
    assert client.post("/demo/clock/", {"to": "day"}).status_code == 404
