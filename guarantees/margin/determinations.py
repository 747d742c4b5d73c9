"""The determination of guarantees: every agent's requirement, stored and called for."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import astuple

from django.db.models import Subquery
from django.utils.translation import gettext_noop

from ccvportal.agents.roster import Roster
from ccvportal.common import audit, bulk, links
from ccvportal.common.articles import article
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.money import CASH, money_text
from ccvportal.common.outbox import Topic, draft, publish
from ccvportal.ledger.posting import Move, post
from ccvportal.rulebook.definitions.margin import DEFINITIONS
from ccvportal.rulebook.parameters import parameters_on
from guarantees.calls.call_book import CallBook
from guarantees.calls.debts import foreseen_payments, pay_debts
from guarantees.clearing_fund.size import set_monthly_requirements, unset_requirements
from guarantees.margin.rules.exposure import Positions
from guarantees.margin.rules.sufficiency import Standing
from guarantees.margin.snapshots import (
    KeptBasis,
    marks_of,
    marks_table,
    origins_table,
    store_basis,
    store_tables,
)
from guarantees.margin.standing import Assessment
from guarantees.margin.valuation import Valuation
from guarantees.models import Call, Determination, Fund, Requirement

COLUMNS = [field.name for field in Requirement._meta.concrete_fields if not field.primary_key]


@article("322", "325", "419", "423", "427")
@locked
def determine(stamp: Stamp, positions: Positions, *, closing: bool) -> Determination:
    """Store every agent's requirement, adjust its funds, and issue, update or close its calls."""
    pay_debts(stamp)
    valuation, roster = Valuation(stamp.at), Roster(stamp.day)
    set_monthly_requirements(stamp, roster, valuation.parameters)
    assessment = Assessment(valuation, positions, roster)
    _adjust_funds(stamp, assessment)
    standings = assessment.standings(adjusted=True)
    determination = _store(stamp, positions, assessment, standings, closing=closing)
    calls_for(stamp, assessment, standings, closing=closing).save()
    return determination


def calls_for(
    stamp: Stamp, assessment: Assessment, standings: Mapping[int, Standing], *, closing: bool = False
) -> CallBook:
    """The open calls as these standings leave them. Nothing is written until they are saved."""
    book = CallBook(stamp)
    for pk, standing in standings.items():
        if pk in assessment.defaulters:
            # A defaulter's calls stay as they are. Otherwise one that it never paid would read as covered
            # once its trades were rejected or closed out.
            continue
        agent = assessment.roster.agents[pk]
        book.require(agent, Call.Concept.EXTRAORDINARY, standing.extraordinary_shortfall, closing=closing)
        book.require(agent, Call.Concept.ORDINARY, standing.ordinary_shortfall, closing=closing)
        book.require(agent, Call.Concept.CLEARING_FUND, standing.fund_shortfall)
    return book


def foreseen_assessment(stamp: Stamp, positions: Positions, roster: Roster) -> Assessment:
    """The assessment that ``determine`` would make now, with what it does first only supposed.

    It writes nothing and takes no lock. Its ``standings(adjusted=True)`` are those that would be stored.
    """
    assessment = Assessment(Valuation(stamp.at), positions, roster)
    for move in foreseen_payments():
        assessment.holdings.add(move.source, CASH, -move.amount)
        assessment.holdings.add(move.target, CASH, move.amount)
    unset = unset_requirements(stamp, roster, assessment.valuation.parameters)
    assessment.funds |= {row.agent_id: row.amount for row in unset}
    return assessment


def latest_determination() -> Determination | None:
    return Determination.objects.order_by("folio").last()


def short_when_last_determined(agents: Collection[int]) -> set[int]:
    """Which of these agents were short at the last determination. A defaulter gets no call to show it."""
    latest = Determination.objects.order_by("-folio").values("folio")[:1]
    rows = Requirement.objects.filter(determination=Subquery(latest), agent__in=agents)
    return {row.agent_id for row in rows if row.standing.shortfall}


def parameters_of(determination: Determination) -> dict[str, str]:
    """The text of each parameter that it used. One that did not exist yet had its default's effect."""
    return {each.name: each.default for each in DEFINITIONS} | determination.parameters


def valuation_of(determination: Determination, also: Mapping[int, int] | None = None) -> Valuation:
    """A determination's valuation, from what it kept. ``also`` has marks for securities it did not see."""
    parameters = parameters_on(determination.date)
    for name, text in parameters_of(determination).items():
        parameters = parameters.changed(name, text)
    prices, basis = {**(also or {}), **marks_of(determination)}, KeptBasis(determination, parameters)
    return Valuation(
        determination.at,
        parameters=parameters,
        prices=prices,
        basis=basis,
        last_close=determination.last_close,
    )


@article("425", "440")
def _adjust_funds(stamp: Stamp, assessment: Assessment) -> None:
    moves = []
    for pk, standing in assessment.standings().items():
        if standing.adjustment and pk not in assessment.defaulters:
            code = assessment.roster.agents[pk].code
            ends = [Fund.CLEARING_FUND.account(code), Fund.CONTRIBUTIONS.account(code)]
            source, target = ends if standing.adjustment > 0 else ends[::-1]
            moves.append(Move(source, target, abs(standing.adjustment)))
    if not moves:
        return
    post(stamp, "fund_adjustment", moves)
    message = gettext_noop("To cover a shortfall, %(amount)s moved from your %(source)s to your %(target)s.")
    publish(
        notice
        for move in moves
        for notice in draft(
            stamp,
            Topic.COLLATERAL,
            "funds.adjusted",
            move.source.owner,
            message,
            link=links.GUARANTEE_STATEMENT,
            amount=money_text(move.amount),
            source=Fund(move.source.kind).label,
            target=Fund(move.target.kind).label,
        )
    )


def _store(
    stamp: Stamp,
    positions: Positions,
    assessment: Assessment,
    standings: dict[int, Standing],
    *,
    closing: bool,
) -> Determination:
    valuation, roster = assessment.valuation, assessment.roster
    ordinary, late, marks, origins = store_tables(
        positions.ordinary.columns,
        positions.late.columns,
        marks_table(valuation.prices),
        origins_table(valuation.marks),
    )
    determination = Determination.objects.create(
        at=stamp.at,
        date=stamp.day,
        closing=closing,
        author=stamp.actor,
        parameters={each.name: valuation.parameters.text(each.name) for each in DEFINITIONS},
        ordinary_id=ordinary,
        late_id=late,
        marks_id=marks,
        origins_id=origins,
        **store_basis(valuation),
        last_close=valuation.last_close if assessment.accounts else None,
        accounts=[astuple(account) for account in assessment.accounts],
    )
    cleared: Counter[int] = Counter()
    for account in assessment.accounts:
        cleared[account.clearing_agent] += account.ordinary
    rows = [
        (
            determination.pk,
            pk,
            each.minimum,
            each.own_ordinary,
            each.own_extraordinary,
            each.answered_ordinary,
            each.answered_extraordinary,
            cleared[pk],
            each.contributions.cash,
            each.contributions.counted_securities,
            each.fund_requirement,
            each.clearing_fund.cash,
            each.clearing_fund.counted_securities,
        )
        for pk, each in standings.items()
        if each.requirement or roster.is_member(roster.agents[pk])
    ]
    bulk.insert_rows(Requirement, COLUMNS, rows)
    audit.record(stamp, "determination.run", determination.pk, closing=closing, agents=len(rows))
    return determination
