"""Members' files, an applicant, January's fees and a circular."""

from stdnum.iso7064 import mod_97_10
from stdnum.mx import rfc

from ccvportal.agents.members import agent_by_code
from ccvportal.agents.models import Agent
from ccvportal.billing.arrears import account_of
from ccvportal.billing.payments import record_payment
from ccvportal.common.clock import Stamp
from ccvportal.demo import cast
from ccvportal.demo.stories import on
from ccvportal.notices.circulars import publish_circular
from ccvportal.registry.applications import receive_application
from ccvportal.registry.member_file import Details


def _apply(stamp: Stamp) -> None:
    tax_id, entity = "XXX260101XX", "000000FICTICIA0001"
    details = Details(
        rfc=tax_id + rfc.calc_check_digit(tax_id),
        lei=entity + mod_97_10.calc_check_digits(entity),
        address="Calle Imaginaria 1, Ciudad de México",
        phone="55 0000 0000",
        email="fresno@demo.invalid",
    )
    receive_application(stamp, "FRESNO", "Casa de Bolsa Fresno (ficticia)", Agent.Kind.CLEARING, details)


def _pay_fees(stamp: Stamp) -> None:
    for agent in map(agent_by_code, ("ENCINO", "JACARANDA", "SABINO", cast.CALLED)):
        record_payment(stamp, agent, account_of(agent, stamp.day).balance, reference=f"SPEI-{agent.code}")


def _welcome(stamp: Stamp) -> None:
    body = "Los agentes, las emisoras, los precios y las Operaciones de esta demostración son ficticios."
    publish_circular(stamp, "Mercado de demostración", body)


SCENES = [on("2026-01-26 08:00", _welcome), on("2026-01-28 10:00", _apply), on("2026-02-04 09:00", _pay_fees)]
