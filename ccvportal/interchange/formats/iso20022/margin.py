"""secl.005, each agent's requirement and collateral at each determination."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from functools import partial

from django.db.models import QuerySet, Sum

from ccvportal.agents.models import Agent
from ccvportal.agents.roster import Roster
from ccvportal.common.articles import article
from ccvportal.common.clock import local
from ccvportal.common.money import CASH, cost, pesos
from ccvportal.common.words import CCV
from ccvportal.interchange.formats.iso20022 import parts
from ccvportal.interchange.formats.iso20022.parts import Audience, Series
from ccvportal.interchange.formats.iso20022.trees import Tree, document
from ccvportal.ledger.balances import transfers_of
from ccvportal.market.models import Security
from guarantees.margin.snapshots import marks_of
from guarantees.models import Fund, Requirement

MARGIN_REPORT = "secl.005.001.02"


def _market_value(row: Requirement, fund: Fund) -> int:
    """The value of the shares that were in the fund then, at the determination's marks, before haircuts."""
    moved = transfers_of(fund.account(row.agent.code)).filter(posting__at__lte=row.determination.at)
    held = Counter[str]()
    for asset, target, shares in (
        moved.exclude(asset=CASH).values_list("asset", "target_kind").annotate(Sum("amount"))
    ):
        held[asset] += shares if target == fund else -shares
    marks = marks_of(row.determination)
    ids = Security.objects.filter(key__in=held).values_list("key", "pk")
    return sum(cost(held[key], marks.get(pk, 0)) for key, pk in ids)


def _collateral(row: Requirement, fund: Fund, cash: int, counted: int) -> list[Tree]:
    kinds = [("CASH", cash, cash), *([("SECU", counted, _market_value(row, fund))] if counted else [])]
    return [
        {"PstHrcutVal": parts.amount(value), "MktVal": parts.amount(market), "CollTp": kind}
        for kind, value, market in kinds
    ]


def _calculation(
    required: int, collateral: list[Tree], shortfall: int, excess: int, minimum: int | None = None
) -> Tree:
    return {
        "TtlMrgnAmt": {"Amt": parts.amount(required), "CdtDbtInd": "DBIT"},
        "CollOnDpst": collateral,
        "MinRqrmntDpst": None if minimum is None else parts.amount(minimum),
        "MrgnRslt": {"DfcitAmt": parts.amount(shortfall)} if shortfall else {"XcssAmt": parts.amount(excess)},
    }


def _report(row: Requirement, clearer: Agent | None) -> Tree:
    agent, standing, at = row.agent, row.standing, local(row.determination.at)
    held = _collateral(row, Fund.CONTRIBUTIONS, row.cash, row.securities)
    contributions = _calculation(standing.requirement, held, standing.shortfall, standing.excess, row.minimum)
    extraordinary = {
        "Tp": {"Prtry": {"Id": "EXTR", "Issr": CCV}},
        "Amt": {"RptgAmt": pesos(standing.extraordinary)},
    }
    kinds = {"InitlMrgn": {"RptgAmt": pesos(standing.ordinary)}, "OthrMrgn": extraordinary}
    funds: dict[str, Tree] = {Fund.CONTRIBUTIONS.value: {**contributions, "MrgnTpAmt": kinds}}
    if row.fund_requirement or row.fund_cash or row.fund_securities:
        held = _collateral(row, Fund.CLEARING_FUND, row.fund_cash, row.fund_securities)
        funds[Fund.CLEARING_FUND.value] = _calculation(
            row.fund_requirement, held, standing.fund_shortfall, standing.fund_excess
        )
    details = [
        {
            "MrgnPdct": {"Cd": "EQUI"},
            "MrgnAcct": {"Id": agent.code, "Tp": "HOUS" if agent.clears else "CLIE", "Nm": fund},
            "NonClrMmb": None if agent.clears else {"Id": parts.party(agent)},
            "MrgnClctn": calculation,
        }
        for fund, calculation in funds.items()
    ]
    parameters = {
        "RptId": parts.identifier("MR", at.date(), agent.code, row.determination_id),
        "RptDtAndTm": {"DtTm": at.isoformat()},
        "RptCcy": CASH,
        "ClctnDtAndTm": at.isoformat(),
        "Frqcy": "DAIL" if row.determination.closing else "INDA",
    }
    return {
        "RptParams": parameters,
        "Pgntn": parts.ONE_PAGE,
        "ClrMmb": parts.party(clearer),
        "RptSummry": contributions,
        "RptDtls": details,
    }


def _documents(reports: list[Tree]) -> Iterator[bytes]:
    return (document(MARGIN_REPORT, {"MrgnRpt": report}) for report in reports)


def _requirements(day: date, audience: Audience) -> QuerySet[Requirement]:
    return parts.among(Requirement.objects.filter(determination__date=day), "agent", audience.agents)


def count_margin_reports(day: date, audience: Audience) -> int:
    return _requirements(day, audience).count()


@article("325")
def margin_reports(day: date, audience: Audience) -> Iterator[Series]:
    rows = _requirements(day, audience)
    roster, reports = Roster(day), defaultdict(list)
    for row in rows.select_related("agent").prefetch_related("determination").order_by("determination"):
        reports[row.agent].append(_report(row, audience.sponsor or roster.clearer(row.agent)))
    for agent, own in reports.items():
        yield Series(agent, len(own), partial(_documents, own))
