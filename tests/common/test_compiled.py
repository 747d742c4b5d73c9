from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from django.db import connection

from ccvportal.common.compiled import compiled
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
