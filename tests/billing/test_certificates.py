"""Article 804.I."""

from datetime import date

import pytest

from ccvportal.billing import certificates
from ccvportal.billing.document_requests import request_document
from ccvportal.common import documents
from ccvportal.common.refusals import Refusal
from tests import builders
from tests.clients import api
from tests.small_market import ACME, Market

pytestmark = pytest.mark.django_db
MONDAY, TUESDAY = date(2025, 3, 3), date(2025, 3, 4)


@pytest.mark.article("804.I")
def test_certificates_are_drawn_from_the_books(monkeypatch):
    market = Market("ALFA", "BETA", margin=5000, cycle_times="15:30")
    market.run("09:00")
    market.trade("ALFA", "BETA", 100, "10")
    market.run("2025-03-04 09:00")
    market.deliver("ALFA", 60)
    market.pay_in("BETA", 1000)
    market.run("2025-03-04 15:30")
    kinds = ("trades", "settled", "collateral", "late", "report")
    asked = {kind: request_document(market.stamp, market["ALFA"], kind, MONDAY, TUESDAY) for kind in kinds}

    def figures(kind):
        return [(row[0], *row[-2:]) for row in certificates.certificate_table(asked[kind])[1:]]

    assert figures("trades") == [(MONDAY, "1", "$1,000.00")]
    assert figures("settled") == [(TUESDAY, "-60", "$600.00")]
    assert figures("collateral") == [(MONDAY, "", "$5,000.00")]
    assert certificates.certificate_table(asked["late"])[1:] == [(TUESDAY, ACME, TUESDAY, "40", "$400.00")]

    staff = api(builders.user("ops", "operations"))
    assert staff.post(f"/api/v1/fees/documents/{asked['report']}/deliver/", {}).status_code == 409
    staff.post(f"/api/v1/fees/documents/{asked['late']}/deliver/", {})
    asked["late"].refresh_from_db()
    assert documents.content_of(asked["late"].document).startswith(b"%PDF")

    monkeypatch.setattr(certificates, "MAX_ROWS", 0)
    with pytest.raises(Refusal, match="shorter period"):
        certificates.certificate(asked["late"])
