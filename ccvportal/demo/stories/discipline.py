"""January's filings, a fine for missing one, a case before the committee, and one that is published."""

from ccvportal.agents.members import agent_by_code
from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.demo import cast
from ccvportal.demo.stories import on
from ccvportal.discipline.cases import breaches, proceedings, summary
from ccvportal.discipline.cases.stages import Part
from ccvportal.discipline.cases.submissions import Submission
from ccvportal.discipline.models import Case, SpecialAudit
from ccvportal.discipline.surveillance import audits, filings, schedule

MISSED = {(cast.LATE, "307"), ("PIRUL", "505.I"), (cast.DEFAULTER, "307")}
# The one way to publication in which no term has to run out.
TO_PUBLICATION = (
    (Part.DIRECTOR, "report"),
    (Part.COMMITTEE, "open_procedure"),
    (Part.DIRECTOR, "charge"),
    (Part.OFFICER, "summon"),
    (Part.DEFENDANT, "acknowledge admit"),
    (Part.DIRECTOR, "apply_measure"),
    (Part.OFFICER, "notify_resolution"),
    (Part.DEFENDANT, "acknowledge seek_review"),
    (Part.COMMITTEE, "confirm_resolution"),
    (Part.OFFICER, "notify_review"),
    (Part.DIRECTOR, "submit_to_board"),
    (Part.BOARD, "ratify"),
    (Part.DIRECTOR, "execute"),
    (Part.DEFENDANT, "acknowledge"),
    (Part.OFFICER, "publish"),
)


def _file(stamp: Stamp) -> None:
    for agent in Agent.objects.members_on(stamp.day).clearing():
        for kind in ("307", "505.I"):
            if (agent.code, kind) not in MISSED:
                filing = schedule.next_owed(agent, kind, stamp.day)
                filings.deliver(stamp, filing, note="Entrega ficticia de la demostración.")
                if agent.code != "OYAMEL":
                    filings.review(stamp, filing.reference, accept=True)


def _complain(stamp: Stamp) -> None:
    facts = "Hechos ficticios: una clave de acceso del agente fue usada por una persona ajena a él."
    case = breaches.put_forward(stamp, agent_by_code(cast.ACCUSED), "604.01.I", stamp.day, facts)
    given = Submission(text="La bitácora de accesos acredita los hechos (texto ficticio).", days=5_001)
    proceedings.perform(stamp, case.number, [Part.DIRECTOR], "report", given)


def _publish(stamp: Stamp) -> None:
    facts = "Hechos ficticios: el agente admitió que dos empleados compartían una clave de acceso."
    number = breaches.put_forward(
        stamp, agent_by_code(cast.SANCTIONED), "604.01.I", cast.FIRST_DAY, facts
    ).number
    given = Submission(text=facts, days=5_001, signer="director", address="Calle Imaginaria 7")
    for part, actions in TO_PUBLICATION:
        for action in actions.split():
            proceedings.perform(stamp, number, [part], action, given)
    fine = Case.objects.get(number=number).measure
    proceedings.perform(stamp, number, [Part.OFFICER], "record_payment", Submission(amount=fine.outstanding))


def _order_audit(stamp: Stamp) -> None:
    programme = "Programa ficticio: revisar los controles con que el agente autoriza sus pagos."
    audits.order_audit(stamp, agent_by_code(cast.DEFAULTER), SpecialAudit.Ground.INFORMATION, programme)


SCENES = [
    on("2026-01-29 13:00", _file),
    on("2026-01-30 12:00", _complain),
    on("2026-01-30 13:00", _publish),
    on("2026-02-03 10:00", _order_audit),
    on("2026-02-03 13:00", lambda stamp: summary.impose(stamp, agent_by_code(cast.LATE), "603.V", 120)),
]
