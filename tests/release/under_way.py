"""The business that a release's kept market has under way, which every later version must show and finish."""

import time

from ccvportal.access.models import ApiToken
from ccvportal.interchange.exchanges.session.rules.backlog import Report
from ccvportal.interchange.exchanges.session.rules.logon import read_logon
from ccvportal.interchange.exchanges.session.rules.wire import Framer
from ccvportal.interchange.exchanges.session.store import Progress, Store
from ccvportal.web.models import Approval
from tests.fix.messages import message
from tests.release.unfinished.people import Person

HOME, MANGO, WHY = "AHUEHUETE", "1_MANGO_A", "Oficio 12/2026"
HEADING = "trade_date,time,exchange,folio,security,seller,buyer,quantity,price"
TRADE = (
    "35=AE 34=2 571=R-1 880=M-1 55=1_COCO_A 32=100 31={price} 75=20260204 60=20260204-16:34:00 552=2 "
    f"54=2 453=1 448={HOME} 447=D 452=1 54=1 453=1 448=PIRUL 447=D 452=1"
)
# The lists that no report covers, by who reads them.
LISTS = {
    "agente": "allocations/ clients/ matching/ matching/1/lines/ guarantees/withdrawals/",
    "operador": "approvals/ instructions/ receipts/ marks/ marks/held/ feeds/set-aside/ reconciliation/ "
    "reconciliation/statements/ depository/accounts/ depository/locations/ depository/messages/ risk/groups/",
}


def _fix_message(text):
    (read,) = Framer().feed(message(text, time.time()))
    return read


def _fix_store(number):
    """The BMV's session, for a Logon with that number."""
    Person("bmv")
    logon = read_logon(_fix_message(f"35=A 34={number} 98=0 108=30"), ["BMV"], time.time())
    return Store(logon, ApiToken.objects.latest("pk").pk)


def leave():
    """A FIX session with a trade booked, a payment in transit, and requests with each kind of argument."""
    agent, operator = Person("agente"), Person("operador")
    price = next(row["mark"] for row in operator.rows("marks/") if row["security"] == "1_COCO_A")
    store = _fix_store(1)
    store.open("127.0.0.1")
    report = Report(2, _fix_message(TRADE.format(price=price)))
    store.book([report], lambda: Progress(2, 2, time.time(), 0, 0, 0))
    store.close(Progress(3, 3, time.time(), 0, 0, 0), "Logout")
    # Enough in one file for them to be stored in a packed block too.
    rows = (f"2026-02-04,10:34:00,BIVA,{900_000 + n},1_COCO_A,ENCINO,OYAMEL,1,{price}" for n in range(1_000))
    Person("biva").do("feeds/trades/", file=("trades.csv", "\n".join([HEADING, *rows])))

    Person("aprobador").approve(agent.ask("guarantees/withdrawals/new/", amount="2000.00"))
    agent.ask("guarantees/withdrawals/new/", security=MANGO, quantity=50)
    operator.ask("console/pool/", amount="1100.11", reference="SPEI-1")
    operator.ask(f"securities/{MANGO}/haircut/", per_cent="30.5", effective_from="2026-02-16")
    operator.ask("limits/ccv/", agent="PIRUL", amount="25000000.00", effective_at="2026-02-06T09:00-06:00")
    operator.ask("fails/penalties/2/waive/", reason=WHY)
    behalf = {"on_behalf_of": HOME, "behalf_reason": WHY}
    operator.ask("trades/hold/", selection=[agent.rows("trades/", side="sell")[0]["key"]], **behalf)
    method = {"file": ("método.pdf", "%PDF-1.4"), "applies_from": "2026-04-01"}
    operator.ask("limit-methods/submit/", **method, **behalf | {"on_behalf_of": "CEIBA"})


def lists():
    """The first page of each list, and the answers that the FIX session would send again."""
    found = {}
    for username, paths in LISTS.items():
        person = Person(username)
        found |= {path: person.rows(path) for path in paths.split()}
    sent, _last = _fix_store(3).kept(1, 2)
    found["FIX"] = [{"number": each.number, "body": each.answer.body.decode("latin-1")} for each in sent]
    return found


def finish():
    """Approve all that waits, and log the exchange on again. Gives the session's next numbers, in and out."""
    staff, approver = Person("riesgos"), Person("aprobador")
    for request in Approval.objects.filter(state="waiting").order_by("pk"):
        (approver if request.approvers == ",approver," else staff).approve(request.number)
    return _fix_store(3).open("127.0.0.1")
