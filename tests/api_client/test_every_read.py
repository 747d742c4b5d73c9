"""Every GET route through the generated client, on a market with data in every subject."""

import inspect
from collections import defaultdict
from enum import Enum
from io import BytesIO
from typing import get_args, get_type_hints

import httpx
import pytest
from django.test import Client

from ccvportal.access.tokens import issue_token
from ccvportal.common.roles import STAFF_ROLES
from ccvportal.custody.models import Expectation
from ccvportal.demo import cast
from ccvportal.discipline.models import Case, Delivery
from ccvportal.imports.models import Upload
from ccvportal.interchange.models import Reversal
from ccvportal.registry.models import Application
from ccvportal.web.actions import Action
from ccvportal.web.downloads.preparing import prepare_waiting
from ccvportal.web.listings import Listing
from ccvportal.web.models import PreparedFile
from ccvportal.web.pages import Download
from ccvportal.web.routes import routes
from ccvportal.web.viewer import Viewer
from settlement.models import CashSettlementReview
from tests import builders
from tests.clients import portal
from tests.trust.crawling import crawl, stem
from tests.whole_market import user, user_of

pytestmark = [pytest.mark.soak, pytest.mark.slow, pytest.mark.usefixtures("whole_market")]
QUERIES = {"default-rehearsal": {"agent": cast.HOME}}


def in_this_process(request):
    """A server's threads would not see the test's transaction."""
    answer = Client(raise_request_exception=False).generic(
        request.method,
        request.url.raw_path.decode(),
        request.read(),
        request.headers.get("Content-Type", ""),
        headers=request.headers,
    )
    return httpx.Response(answer.status_code, headers=list(answer.items()), content=answer.getvalue())


def client_of(generated, who):
    return generated.module().AuthenticatedClient(
        "http://testserver",
        issue_token(who.username, who, "generated"),
        httpx_args={"transport": httpx.MockTransport(in_this_process)},
        raise_on_unexpected_status=True,
    )


def operation_of(route):
    return route.name.replace("-", "_")


def choices_in(endpoint):
    """The last choice of each filter that has them, and of the order."""
    for name, hint in get_type_hints(endpoint.sync_detailed).items():
        for kind in get_args(hint):
            if inspect.isclass(kind) and issubclass(kind, Enum):
                yield {name: list(kind)[-1]}


class Reader:
    def __init__(self, generated):
        self.generated, self.faults, self.statuses, self.with_rows = generated, set(), defaultdict(set), set()

    def read(self, client, route, keys, **query):
        name = operation_of(route)
        response = self.generated.endpoint(name).sync_detailed(*keys, client=client, **query)
        self.faults.update(self.generated.departures(name, response))
        self.statuses[route].add(response.status_code)
        if response.status_code in (400, 500):
            self.faults.add(f"{name} {keys} {query}: {response.content}")
        if response.status_code == 200 and getattr(response.parsed, "results", True):
            self.with_rows.add(route)
        return response.parsed

    def read_all_ways(self, client, route, values):
        """Paging and choices are tried until the route has given rows once."""
        keys = [values[name] for name in route.path_names()]
        endpoint, known = self.generated.endpoint(operation_of(route)), route in self.with_rows
        is_list = issubclass(route, Listing)
        query = {"limit": 50} if is_list else QUERIES.get(route.name, {})
        self.read(client, route, keys, **query)
        if route in self.with_rows and not known:
            if is_list and (cursor := self.read(client, route, keys, limit=1).next_cursor):
                assert self.read(client, route, keys, limit=1, cursor=cursor).results, route.name
            for choice in choices_in(endpoint):
                self.read(client, route, keys, **query | choice)


def linked_keys(who):
    viewer = Viewer.of(who)
    return crawl(
        portal(who), lambda route: route.admits(viewer) and not issubclass(route, Action | Download)
    )[0]


def rare_keys(generated):
    """Staff add, through the client, the kinds of row that the market lacks. No page links to the rest."""
    models = generated.module("models")

    def file(content, name):
        return generated.module("types").File(BytesIO(content), file_name=name)

    def post(who, name, *path, **body):
        answer = generated.call(name, client_of(generated, who), *path, **body)
        assert answer.status_code in (200, 202), answer.content
        return answer.parsed

    staff, second = user("everything"), builders.user("second", *STAFF_ROLES)
    rates = file(b"date,rate,value\n2026-01-29,TIIE28,high\n", "rates.csv")
    post(staff, "upload_file", body=models.UploadFileBody(models.UploadFileBodyKind.RATES, rates))
    application = {"number": Application.objects.first().number, "article": "206.I"}
    paper = models.HandInDocumentBody(file(b"%PDF-1.4 paper", "paper.pdf"))
    post(staff, "hand_in_document", *application.values(), body=paper)
    review = models.CashSettlementReviewPublishBody.from_dict(
        {"horizon": 10, "tolerance": "0.007", "effective_from": "2026-03-02", "resolution": "Session 3"}
    )
    waiting = post(staff, "cash_settlement_review_publish", body=review).approval
    post(second, "approve_request", waiting)
    delivery = Delivery.objects.get(filing__agent__code=cast.HOME, document__isnull=False)
    post(staff, "prepare_download", body=models.PrepareDownloadBody("/rates/?export=csv"))
    prepare_waiting()
    return {
        "downloads/<str:number>": [{"number": PreparedFile.objects.get().number}],
        "file-templates/<str:kind>": [{"kind": "trades"}],
        "uploads/<int:number>": [{"number": Upload.objects.last().number}],
        "applications/<str:number>/documents/<str:article>": [application],
        "fails/parameter-reviews/<int:folio>": [{"folio": CashSettlementReview.objects.get().pk}],
        "expectations/<int:folio>": [{"folio": Expectation.objects.last().pk}],
        "reversed-credits/<int:folio>": [{"folio": Reversal.objects.last().pk}],
        "surveillance/filings/<str:reference>/deliveries/<int:delivery>": [
            {"reference": delivery.filing.reference, "delivery": 1}
        ],
        "discipline/cases/<str:number>/file/<int:step>": [
            {"number": case.number, "step": 1} for case in Case.objects.filter(agent__code=cast.HOME)
        ],
    }


def test_every_answer_is_as_the_document_says(generated):
    reader, keys = Reader(generated), defaultdict(list, {"": [{}]})
    reads = [route for route in routes().values() if route.has_api() and not issubclass(route, Action)]
    home, staff = user_of(cast.HOME), builders.user("everything", *STAFF_ROLES)
    for found in (linked_keys(home), linked_keys(staff), rare_keys(generated)):
        for kind, rows in found.items():
            keys[kind] += [row for row in rows if row not in keys[kind]]
    others = [user_of("COPAL"), user_of(cast.LATE), *map(user, ("mercados", "bmv", "indeval"))]
    for who in (home, staff, *others):
        viewer, client = Viewer.of(who), client_of(generated, who)
        for route in reads:
            # The others read only what has given no rows yet.
            if route.admits(viewer) and not (who in others and route in reader.with_rows):
                for values in keys[stem(route)]:
                    reader.read_all_ways(client, route, values)
    assert reader.faults == set()
    unread = {route.name: reader.statuses[route] for route in reads if 200 not in reader.statuses[route]}
    # No published resolution of this market came with a document of its own.
    assert unread == {"resolution-document": {404}}
    assert len(reader.with_rows) > 0.85 * len(reads)
