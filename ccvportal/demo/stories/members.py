"""Members' files, an applicant, two requests, January's fees and a circular."""

from datetime import date

from stdnum.iso7064 import mod_97_10
from stdnum.mx import rfc

from ccvportal.agents.members import agent_by_code
from ccvportal.agents.models import Agent
from ccvportal.agents.signatories import signatories_of
from ccvportal.billing.arrears import account_of
from ccvportal.billing.bank_account import set_account
from ccvportal.billing.document_requests import request_document
from ccvportal.billing.models import DocumentRequest
from ccvportal.billing.payments import record_payment
from ccvportal.common.clock import Stamp
from ccvportal.demo import cast
from ccvportal.demo.stories import on
from ccvportal.notices.circulars import publish_circular
from ccvportal.registry import accreditation, member_file
from ccvportal.registry.applications import receive_application
from ccvportal.registry.limit_requests import request_increase
from ccvportal.registry.member_file import Details, Numbers
from ccvportal.registry.models import LimitRequest, Officer


def _details(code: str, number: int) -> Details:
    tax_id, entity = f"XXX2601{number:02}XX", f"000000FICTICIA{number:04}"
    return Details(
        rfc=tax_id + rfc.calc_check_digit(tax_id),
        lei=entity + mod_97_10.calc_check_digits(entity),
        address=f"Calle Imaginaria {number}, Ciudad de México",
        phone="55 0000 0000",
        email=f"{code.lower()}@demo.invalid",
    )


def _fill_files(stamp: Stamp) -> None:
    set_account(stamp, "Banco Imaginario (ficticio)", "CCV de demostración", "999180000000000015")
    for number, broker in enumerate(cast.BROKERS, 2):
        agent, share = agent_by_code(broker.code), "" if broker.sponsors else f"A-{number:03}"
        member_file.change_details(stamp, agent, _details(broker.code, number), stamp.day)
        member_file.amend_entry(
            stamp, agent, name=agent.name, authorised_on=date(2026, 1, 12), share=share, in_group=False
        )
        name, capacity = f"Representante {number} (ficticio)", Officer.Capacity.LEGAL_REPRESENTATIVE
        officer = member_file.add_officer(stamp, agent, name, "Dirección jurídica", capacity, stamp.day)
        for user in signatories_of(agent)[:1]:
            accreditation.accredit(stamp, user, officer)
        accounts = [f"99{number:03}{ending}" for ending in ("0001", "0002", "0003")]
        member_file.notify_accounts(stamp, agent, Numbers("99", f"{number:03}", *accounts), stamp.day)


def _ask(stamp: Stamp) -> None:
    reasons = "Motivo ficticio: el importe operado creció desde la última revisión."
    request_increase(stamp, agent_by_code("ENCINO"), 3_000_000_000, LimitRequest.Ground.CRITERIA, reasons)
    january = cast.FIRST_DAY, date(2026, 1, 30)
    request_document(stamp, agent_by_code("PIRUL"), DocumentRequest.Kind.SETTLED, *january)


def _apply(stamp: Stamp) -> None:
    details = _details("FRESNO", 1)
    receive_application(stamp, "FRESNO", "Casa de Bolsa Fresno (ficticia)", Agent.Kind.CLEARING, details)


def _pay_fees(stamp: Stamp) -> None:
    for agent in map(agent_by_code, ("ENCINO", "JACARANDA", "SABINO", cast.CALLED)):
        record_payment(stamp, agent, account_of(agent, stamp.day).balance, reference=f"SPEI-{agent.code}")


def _welcome(stamp: Stamp) -> None:
    body = "Los agentes, las emisoras, los precios y las Operaciones de esta demostración son ficticios."
    publish_circular(stamp, "Mercado de demostración", body)


SCENES = [
    on("2026-01-26 08:00", _fill_files),
    on("2026-02-03 12:00", _ask),
    on("2026-01-26 08:00", _welcome),
    on("2026-01-28 10:00", _apply),
    on("2026-02-04 09:00", _pay_fees),
]
