import io
import zipfile

from ccvportal.common.models import AuditEntry, Notice
from ccvportal.custody.instructions import replies
from ccvportal.custody.instructions.queries import open_instructions
from ccvportal.interchange.depository.statement import Scope
from ccvportal.interchange.models import Break
from tests import builders
from tests.accounts.linked import Linked
from tests.builders import MONDAY
from tests.clients import api, portal
from tests.pdfs import words_of
from tests.small_market import ACME, TUESDAY

PATH = f"/reconciliation/certificates/{MONDAY}/"


def test_a_close_is_certified_by_two_people_and_kept_in_its_pack(db):
    market = Linked()
    users = [builders.user("ana", "operations"), builders.user("beto", "risk")]
    (ana, beto), pages = map(api, users), portal(users[0])

    def state():
        return ana.get(f"/api/v1{PATH}").json()

    def sign(who, **body):
        answer = who.post(f"/api/v1{PATH}sign/", body)
        return answer.json()["code"] if answer.status_code == 409 else answer.status_code

    def rows(name):
        return [list(row.values()) for row in ana.get(f"/api/v1{PATH}{name}/").json()["results"]]

    market.advise(500, "R1")
    market.advise(8, "R2", ACME)
    paid = market.pay(100)
    market.run("16:30")
    replies.confirm(market.stamp, open_instructions().get(kind="bank_transfer"))
    market.run("17:00")
    market.state("settlement", 100)
    market.state("settlement", {ACME: 8}, scope=Scope.SECURITIES)
    market.state("contributions", 994)
    assert (state()["state"], state()["lacking"]) == (
        "awaiting_statements",
        ["Overnight account at the bank"],
    )
    market.state("bank", 400)
    assert (state()["state"], sign(ana)) == ("unexplained_breaks", "break_unexplained")
    assert "The books differ" in pages.get(f"{PATH}sign/").text

    fee = Break.objects.get()
    assert "Have the charge refunded" in pages.get(f"/reconciliation/{fee}/").text
    ana.post(f"/api/v1/reconciliation/{fee}/explain/", {"explanation": "=A fee"})
    assert rows("assets")[0] == ["MXN", "1400.00", "100.00", "0.00", "0.00", "-6.00", "1494.00"]
    assert rows("accounts")[:3] == [
        ["bank", "MXN", "0.00", "400.00", "0.00", "400.00"],
        ["contributions", "MXN", "1000.00", "0.00", "-6.00", "994.00"],
        ["settlement", "MXN", "400.00", "-300.00", "0.00", "100.00"],
    ]
    assert [row[:5] for row in rows("items")] == [
        ["break", "contributions", "MXN", "-6.00", str(fee)],
        ["leaving", "settlement", "MXN", "100.00", paid.reference],
    ]
    answers = [sign(ana, digest="0"), sign(ana, digest=state()["digest"]), sign(ana), sign(beto)]
    assert answers == ["figures_changed", 200, "same_person", 200]
    assert state()["state"] == "signed_with_exceptions"
    pack = zipfile.ZipFile(io.BytesIO(b"".join(pages.get(f"/days/{MONDAY}/pack/").streaming_content)))
    assert all(
        words in words_of(pack.read("certificate.pdf")) for words in ("with exceptions", "beto", "$1,494.00")
    )
    assert f"break,contributions,MXN,{fee},'=A fee,-6.00" in pack.read("certificate_items.csv").decode()
    broker = portal(builders.user("alfa", "viewer", agent=market["ALFA"])).get(f"/days/{MONDAY}/pack/")
    assert "certificate.pdf" not in zipfile.ZipFile(io.BytesIO(b"".join(broker.streaming_content))).namelist()

    # What moves after the statements leaves the figures as they are. A corrected statement does not.
    market.run("18:00")
    replies.confirm(market.stamp, paid)
    assert state()["signers"] == ["ana", "beto"]
    market.state("contributions", 1000)
    assert (state()["state"], state()["exceptions"], state()["signers"]) == ("unsigned", 0, [])
    assert all(signature["voided_at"] for signature in state()["signatures"])

    market.run(f"{TUESDAY} 08:00")
    assert f"The certificate of {MONDAY} is overdue" in pages.get("/console/").text
    assert Notice.objects.filter(kind="certificate.overdue", recipient="operations").count() == 1
    assert [sign(beto), sign(ana), state()["state"], state()["overdue"]] == [200, 200, "signed", False]
    assert state()["digest"] in AuditEntry.objects.filter(action="certificate.sign").last().details
    assert state()["digest"] in pages.get(PATH).text
