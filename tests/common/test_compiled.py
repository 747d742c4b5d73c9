from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from django.db import connection, transaction
from django.db.models.functions import Lower

from ccvportal.agents.models import Agent, PositionAccount
from ccvportal.agents.roster import Roster
from ccvportal.common.compiled import compiled, compiled_by_key, reading_once
from ccvportal.rulebook.models import ParameterValue
from tests import builders


def test_the_query_is_built_once_for_each_argument_and_its_rows_are_always_new(db):
    built = []

    @compiled
    def values_of(name):
        built.append(name)
        return ParameterValue.objects.filter(name=name).order_by("id")

    assert values_of("vat_rate") == []
    builders.parameters(vat_rate="0.15", margin_window=20)
    (row,) = values_of("vat_rate")
    assert (row.value, row.effective_from, row.set_at) == ("0.15", date(2001, 1, 2), builders.at("07:00"))
    row.value = "changed in memory"
    assert [values_of(name)[0].value for name in ("vat_rate", "margin_window")] == ["0.15", "20"]
    assert built == ["vat_rate", "margin_window"]


def test_rows_have_the_shape_that_the_queryset_gives_them(db, django_assert_num_queries):
    builders.install()
    alfa = builders.agent("ALFA")
    Roster(alfa.starts_on).account(alfa, alfa)
    agents = Agent.objects.filter(code="ALFA").annotate(small=Lower("code"))
    assert compiled(lambda: agents.values("small", "code"))() == [{"small": "alfa", "code": "ALFA"}]
    assert compiled(lambda: agents.values_list("small", "code"))() == [("alfa", "ALFA")]
    assert compiled(lambda: agents.values_list("small", "code", named=True))()[0].small == "alfa"
    assert compiled(lambda: agents.values_list("small").order_by("name").distinct())() == [("alfa",)]
    accounts = PositionAccount.objects.annotate(small=Lower("agent__code")).select_related("agent")
    of_agent = compiled_by_key(
        lambda code: accounts.filter(agent__code=code).prefetch_related("clearing_agent")
    )
    (account,) = of_agent("ALFA")
    with django_assert_num_queries(0):
        assert (account.small, account.agent.code, account.clearing_agent.code) == ("alfa", "ALFA", "ALFA")
    assert of_agent("BETA") == []


@pytest.mark.django_db(transaction=True)
def test_each_thread_reads_through_its_own_connection():
    names = compiled(lambda: ParameterValue.objects.values_list("name", flat=True))

    def read_and_close():
        try:
            return names()
        finally:
            connection.close()

    assert names() == []
    builders.parameters(vat_rate="0.15")
    with ThreadPoolExecutor(1) as elsewhere:
        assert elsewhere.submit(read_and_close).result() == ["vat_rate"]


@pytest.mark.postgres
def test_a_small_table_is_read_again_only_when_its_rows_differ(db, django_assert_num_queries):
    values = compiled(lambda: ParameterValue.objects.order_by("id").values_list("value", flat=True))

    def read():
        with reading_once(while_unchanged=(ParameterValue,)):
            return values()

    builders.parameters(vat_rate="0.15")
    assert read() == ["0.15"]
    with django_assert_num_queries(1):
        assert read() == ["0.15"]
    with transaction.atomic():
        builders.parameters(vat_rate="0.17")
        assert read() == ["0.15", "0.17"]
        transaction.set_rollback(True)
    assert read() == ["0.15"]


@pytest.mark.postgres
def test_an_account_opened_by_a_refused_post_is_not_remembered(db):
    builders.install()
    alfa = builders.agent("ALFA")
    PositionAccount.objects.all().delete()

    def accounts(*, opening):
        with reading_once(while_unchanged=(PositionAccount,)):
            if opening:
                Roster(alfa.starts_on).account(alfa, alfa)
            return len(Roster(alfa.starts_on).accounts)

    with transaction.atomic():
        assert accounts(opening=True) == 1
        transaction.set_rollback(True)
    assert accounts(opening=False) == 0
