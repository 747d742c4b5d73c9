"""Spanish screens show no stored key, command's option or English. test_isolation.py reads the pages."""

import ast
import re

import pytest
from django import forms
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import translation

from ccvportal.common.models import AuditEntry, Notice
from ccvportal.common.refusals import without_flags
from ccvportal.files import headings
from ccvportal.files.kinds import KINDS
from ccvportal.notices.events import wording
from ccvportal.operations.models import StepRun
from ccvportal.portal.audit.chain import ENTRY_FIELDS
from ccvportal.portal.audit.columns import About
from ccvportal.portal.audit.words import SUBJECTS, action_words
from ccvportal.portal.timetable.results import COUNTS, result_text
from ccvportal.rulebook.parameters import definitions
from ccvportal.rulebook.readable import readable
from ccvportal.web.actions import Action
from ccvportal.web.routes import routes
from scripts.catalogs import merged
from scripts.translations import SOURCES
from tests import builders
from tests.api_rows import post
from tests.clients import api, portal
from tests.spanish import foreign_in, foreign_on_page

AUDITING = {"audit.record", "trail.record", "trail.announce"}
NEVER_SHOWN = {
    "common.Notice.audience",
    "common.Installation.mode",
    "hosting.Heartbeat.part",
    "interchange.DepositoryStatement.pending",
}


@pytest.fixture(autouse=True)
def _in_spanish(_in_english, settings):
    settings.LANGUAGE_CODE = "es-mx"
    with translation.override("es-mx"):
        yield


def faults(texts, find=foreign_in):
    return {str(text): found for text in texts if (found := find(text))}


def nodes_of(kind, hint):
    """The nodes of that kind in the source files that have the hint, since parsing them all is slow."""
    texts = (path.read_text() for folder in SOURCES for path in folder.rglob("*.py"))
    trees = (ast.parse(text) for text in texts if re.search(hint, text))
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


def test_the_finder_finds_each_kind():
    found = foreign_on_page("<p>Covered: 4 · stress_test · fees.pay (--sheet X) · Fondo <code>a_b</code></p>")
    assert {"covered", "stress_test", "fees.pay", "--sheet"} <= set(found)
    assert not {"fondo", "a_b"} & set(found)


def test_no_message_names_a_key_or_an_option():
    texts = (text for entry in merged() for text in (entry.msgstr, *entry.msgstr_plural.values()))
    # That one is a field of the central bank's own file.
    assert faults(without_flags(text).replace("bmx.series", "") for text in texts) == {}


def test_every_choice_and_parameter_has_its_words(settings):
    actions = [route for route in routes().values() if issubclass(route, Action)]
    fields = [field for route in actions for field in route.form_class.base_fields.values()]
    listed = [each.choices for each in fields if isinstance(each, forms.ChoiceField)]
    pairs = [pair for choices in listed if isinstance(choices, list) for pair in choices]
    stored = [
        each for model in apps.get_models() for each in model._meta.fields if str(each) not in NEVER_SHOWN
    ]
    pairs += [pair for each in stored for pair in each.flatchoices]
    pairs = [pair for pair in pairs if pair not in settings.LANGUAGES]
    values = [
        readable(name, text)
        for name, each in definitions().items()
        for text in (each.default, each.recommended or each.default, *each.kind.options)
    ]
    assert faults([*(label for _key, label in pairs if not isinstance(label, list)), *values]) == {}


def test_every_action_that_the_code_audits_has_its_words():
    """Add what is missing to ccvportal/portal/audit/words.py."""
    calls = nodes_of(ast.Call, "audit.record|trail[.]")
    actions = [each.args[1] for each in calls if ast.unparse(each.func) in AUDITING]
    whole = {each.value for each in actions if isinstance(each, ast.Constant)}
    assert len(whole) > 150
    assert sorted(action for action in whole if not action_words(action)) == []
    begun = {each.values[0] for each in actions if isinstance(each, ast.JoinedStr)}
    assert {each.value.rstrip(".") for each in begun if isinstance(each, ast.Constant)} <= SUBJECTS.keys()


def test_whatever_a_step_can_count_has_its_words():
    """Add what is missing to ccvportal/portal/timetable/results.py."""
    signature = r"\(stamp: Stamp(, \*.*)?\) -> (dict\[str, int\]|Counts):"
    works = [each for each in nodes_of(ast.FunctionDef, signature) if re.search(signature, ast.unparse(each))]
    returns = [node for work in works for node in ast.walk(work) if isinstance(node, ast.Return)]
    keys = [
        key for each in returns for node in ast.walk(each) if isinstance(node, ast.Dict) for key in node.keys
    ]
    keys += [
        each.args[0] for each in nodes_of(ast.Call, "_counting") if ast.unparse(each.func) == "_counting"
    ]
    counted = {key.value for key in keys if isinstance(key, ast.Constant)}
    assert {"uncovered", "offset", "dividends"} <= counted
    assert counted - COUNTS.keys() == set()


@pytest.mark.slow
def test_a_markets_step_results_audit_entries_and_notices_are_in_spanish(whole_market):
    assert {name for run in StepRun.objects.all() for name in run.result} - COUNTS.keys() == set()
    entries = {entry.action: entry for entry in AuditEntry.objects.all()}
    assert [action for action in entries if not action_words(action)] == []
    cells = (
        column.html(entry) for entry in entries.values() for column in ENTRY_FIELDS if column.key != "digest"
    )
    assert faults(cells, foreign_on_page) == {}
    assert faults(map(wording, Notice.objects.all())) == {}


def test_runs_nets_and_obligations_each_have_their_own_word():
    cycle = StepRun(step="cycle", result={"offset": 2, "open": 7})
    assert result_text(cycle) == "netos compensados: 2 · lotes de operaciones por liquidar: 7"
    assert result_text(StepRun(step="close", result={"open": 3})) == "obligaciones en mora o afectadas: 3"
    assert result_text(StepRun(step="stress_test", result={"uncovered": 4})) == "casos sin cubrir: 4"


def test_the_audit_log_is_in_words_and_its_entry_and_api_keep_what_was_hashed(alfa_api):
    post(alfa_api, "guarantees/deposits/new/", amount="1250.00")
    auditor = builders.user("aurora", "auditor")
    page = portal(auditor).get("/audit/", {"topic": "deposit"}).text
    assert ("Depósito: aviso" in page, "$1,250.00" in page, "Token:" in page) == (True, True, False)
    (row,) = api(auditor).get("/api/v1/audit/", {"action": "deposit.announce"}).json()["results"]
    assert (row["action"], '"amount": 125000' in row["details"]) == ("deposit.announce", True)
    assert "<code>deposit.announce</code>" in portal(auditor).get(f"/audit/{row['sequence']}/").text


def test_a_request_and_a_refusal_name_a_parameter_by_its_label(oscar):
    change = {"effective_from": "2025-06-02", "source": "Acta 1"}
    staff, address = portal(oscar), "/parameters/minimum_contribution/change/"
    assert foreign_on_page(staff.post(address, change | {"value": "1,50"}).text) == []
    assert foreign_on_page(staff.post(address, change | {"value": "5"}, follow=True).text) == []
    assert foreign_on_page(staff.get("/approvals/").text) == []


@pytest.mark.parametrize("digest", ["7" + "a" * 63, "a" + "7" * 63])
def test_a_hash_in_the_audit_log_looks_the_same_whatever_it_begins_with(digest):
    entry = AuditEntry(action="discipline.seal", subject=digest)
    assert About("subject", "").html(entry) == f"<code>{digest}</code>"


def test_a_request_shows_typed_options_in_words(oscar):
    order = "contributions,clearing_fund,mutual,capital,general_call"
    change = {"value": order, "effective_from": "2025-06-02", "source": "Acta 1"}
    page = portal(oscar).post("/parameters/waterfall_order/change/", change, follow=True).text
    assert ("Capital de la CCV, Requerimiento general" in page, foreign_on_page(page)) == (True, [])


def test_an_ambiguous_file_is_refused_without_the_commands_options(ana):
    file = SimpleUploadedFile("a.csv", b'action,security,quantity,price\nbuy,1_ACME_A,10,"1,250"\n')
    page = portal(ana).post("/guarantees/simulator/", {"agent": "ALFA", "file": file}).text
    assert ("Elija el separador decimal" in page, "--decimal" in page) == (True, False)


def test_a_parameters_option_is_in_words_in_its_form_its_request_and_its_notice(oscar):
    staff, address = portal(oscar), "/parameters/default_direction/change/"
    assert '<option value="required">Obligatoria</option>' in staff.get(address).text
    change = {"value": "required", "effective_from": "2025-06-02", "source": "Acta 1"}
    assert foreign_on_page(staff.post(address, change, follow=True).text) == []
    notice = Notice(kind="parameter.set", message="%(value)s", values={"value": "capital,general_call"})
    assert wording(notice) == "Capital de la CCV → Requerimiento general"


def test_every_column_of_every_file_has_a_spanish_heading():
    columns = {name for kind in KINDS.values() for name in kind.names}
    assert columns - {name for _context, name in headings.TRANSLATED} == set()
