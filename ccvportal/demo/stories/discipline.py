"""January's filings: most arrive, one agent is fined for missing its own, and another is complained of."""

from ccvportal.agents.members import agent_by_code
from ccvportal.agents.models import Agent
from ccvportal.common.clock import Stamp
from ccvportal.demo import cast
from ccvportal.demo.stories import on
from ccvportal.discipline import breaches, filings, schedule, summary

MISSED = {(cast.LATE, "307"), ("PIRUL", "505.I"), (cast.DEFAULTER, "307")}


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
    breaches.put_forward(stamp, agent_by_code("JACARANDA"), "604.01.I", stamp.day, facts)


SCENES = [
    on("2026-01-29 13:00", _file),
    on("2026-01-30 12:00", _complain),
    on("2026-02-03 13:00", lambda stamp: summary.impose(stamp, agent_by_code(cast.LATE), "603.V", 120)),
]
