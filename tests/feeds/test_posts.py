"""A post to the feed of trades is one real transaction, which for one trade takes four trips."""

from datetime import timedelta
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.test.utils import CaptureQueriesContext

from ccvportal.access.models import ApiToken
from ccvportal.access.tokens import revoke_token
from ccvportal.common import clock
from ccvportal.common.audit import chain_faults
from ccvportal.interchange.models import FeedDay
from settlement.models import Batch, Trade, TradeLoad
from tests.feeds.messages import client_of
from tests.feeds.test_set_aside import table
from tests.interchange.samples import fix, post_file

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


@pytest.fixture
def post(market):
    bmv = client_of("BMV")
    return lambda content: post_file(bmv, "feeds/trades/", content)


def trades(*folios, security="1_ACME_A"):
    return table(*(f"BMV,{folio},{security},ALFA,BETA,100,10" for folio in folios))


def stored():
    counts = FeedDay.objects.values_list("booked", "repeated").get()
    return Trade.objects.count(), Batch.objects.get().amount, counts, list(chain_faults())


def test_one_trade_takes_four_trips(post):
    # The first opens the accounts and the batch, and the second reads the small tables as they then are.
    post(trades(1))
    post(trades(2))
    for content in (trades(3), trades(4, security="1_BOLT_B")):
        with CaptureQueriesContext(connection) as queries:
            assert post(content).json()["result"]["new"] == 1
        sent = [query["sql"] for query in queries if query["sql"] not in ("BEGIN", "COMMIT")]
        assert len(sent) == 4, sent
    assert post(trades(3)).json()["result"]["unchanged"] == 1
    assert stored() == (4, 400_000, (4, 1), [])


@pytest.mark.parametrize("count", [1, 1500])
def test_a_post_that_fails_after_its_trades_were_written_leaves_none(post, monkeypatch, count):
    def fail(*_arguments):
        assert Trade.objects.count() == 1 + count
        raise ZeroDivisionError

    assert post(fix({571: "9000", 32: "100", 31: "10"})).json()["result"]["new"] == 1
    content = trades(*range(1, count + 1))
    with monkeypatch.context() as patched:
        patched.setattr("ccvportal.interchange.exchanges.feed.note_heard", fail)
        with pytest.raises(ZeroDivisionError):
            post(content)
    assert stored() == (1, 100_000, (1, 0), [])
    assert post(content).json()["result"]["new"] == count
    assert stored() == (1 + count, 100_000 * (1 + count), (1 + count, 0), [])


class SlowBody(BytesIO):
    """An upload during which something happens."""

    def __init__(self, content, meanwhile):
        super().__init__(encode_multipart(BOUNDARY, {"file": SimpleUploadedFile("sent", content)}))
        self.meanwhile = meanwhile

    def read(self, size=-1):
        self.meanwhile()
        return super().read(size)


def post_slowly(monkeypatch, meanwhile):
    monkeypatch.setattr("ccvportal.web.api.views.SLOW_BODY_SECONDS", 0)
    body = SlowBody(trades(1), meanwhile)
    return client_of("BMV").generic(
        "POST", "/api/v1/feeds/trades/", body.getvalue(), MULTIPART_CONTENT, **{"wsgi.input": body}
    )


def test_a_slow_upload_arrives_when_it_ends_so_none_can_be_held_open_past_a_deadline(market, monkeypatch):
    later = clock.now() + timedelta(hours=1)
    assert post_slowly(monkeypatch, lambda: clock.simulate(later)).json()["result"]["new"] == 1
    assert TradeLoad.objects.get().at == later


def test_a_token_revoked_during_a_slow_upload_books_nothing(market, monkeypatch):
    answer = post_slowly(monkeypatch, lambda: revoke_token("staff", ApiToken.objects.get()))
    assert (answer.status_code, answer.json()["code"], Trade.objects.count()) == (401, "invalid_token", 0)
