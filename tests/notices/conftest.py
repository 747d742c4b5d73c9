import pytest

from ccvportal.common.outbox import Topic, notify
from ccvportal.notices.webhook_hosts import allow_host, set_webhook
from tests import builders
from tests.stand_ins import MailServer, Receiver


@pytest.fixture
def ana(db):
    builders.install("demo", "09:30")
    return builders.user("ana", "operator", agent=builders.agent("ALFA"))


@pytest.fixture
def tell(db):
    def tell(to="ALFA", topic=Topic.CALLS, at="09:30", due=None, subject="call/1", amount="$5.00", **more):
        deadline = due and builders.at(due)
        values = {"subject": subject, "deadline": deadline, "amount": amount, **more}
        notify(builders.stamp(at), topic, "call.issued", to, "Pay %(amount)s.", **values)

    return tell


@pytest.fixture
def mail(settings):
    with MailServer() as server:
        yield server.serve(settings)


@pytest.fixture
def hook(ana):
    with Receiver() as server:
        allow_host(builders.stamp(), server.url, ana.membership.agent)
        server.secret = set_webhook(ana, server.url)
        yield server
