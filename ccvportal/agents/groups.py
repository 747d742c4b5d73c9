"""Groups: which agents and issuers are under common control."""

from collections.abc import Collection, Iterable

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ccvportal.agents.members import CODE
from ccvportal.agents.models import Agent, Group, GroupIssuer
from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.compiled import all_rows
from ccvportal.common.issuers import clean_issuer
from ccvportal.common.lock import locked
from ccvportal.common.models import Installation
from ccvportal.common.outbox import Topic, notify
from ccvportal.common.refusals import Refusal


def taken_together(agents: Iterable[Agent]) -> list[list[Agent]]:
    """These agents as they would default: those of one group together, and each of the others alone."""
    together: dict[tuple[bool, int], list[Agent]] = {}
    for agent in agents:
        together.setdefault((agent.group_id is None, agent.group_id or agent.pk), []).append(agent)
    return list(together.values())


def groups_by_issuer() -> dict[str, int]:
    """The id of the group of each issuer that has one."""
    return {row.issuer: row.group_id for row in all_rows(GroupIssuer)}


def check_code(code: str) -> None:
    if not CODE.fullmatch(code):
        raise Refusal("bad_group", _("A group's code has up to 20 letters or digits, and no spaces."))


def in_another_group(taken: Iterable[tuple[str, str]]) -> Refusal:
    """The refusal for these agents or issuers, each given with the code of the group that it is in."""
    message = _("%(member)s is in the group %(group)s. Take it out of that one first.")
    causes = (message % {"member": member, "group": code} for member, code in sorted(taken))
    return Refusal("in_another_group", " ".join(causes))


def _require_free(group: Group, agents: Collection[Agent], issuers: Collection[str]) -> None:
    others = Group.objects.exclude(pk=group.pk)
    taken = [
        *others.filter(agents__in=agents).values_list("agents__code", "code"),
        *others.filter(issuers__issuer__in=issuers).values_list("issuers__issuer", "code"),
    ]
    if taken:
        raise in_another_group(taken)


@locked
def save_group(
    stamp: Stamp, code: str, name: str, agents: Collection[Agent], issuers: Collection[str]
) -> Group:
    """Add a group, or change the one with this code. Its agents and issuers become exactly these."""
    check_code(code)
    issuers = sorted(set(map(clean_issuer, issuers)))
    group, _new = Group.objects.update_or_create(code=code.upper(), defaults={"name": name or code.upper()})
    _require_free(group, agents, issuers)
    had, has = set(group.agents.all()), set(agents)
    same_issuers = {row.issuer for row in group.issuers.all()} == set(issuers)
    group.agents.set(agents)
    group.issuers.all().delete()
    GroupIssuer.objects.bulk_create(GroupIssuer(issuer=issuer, group=group) for issuer in issuers)
    codes = sorted(agent.code for agent in agents)
    audit.record(stamp, "group.save", group, name=group.name, agents=codes, issuers=issuers)
    if Installation.current().enforces_notice:
        for agent in sorted(has - had if same_issuers else has, key=str):
            message = gettext_noop("The CCV counts you in the group %(group)s. Its issuers: %(issuers)s.")
            listed = ", ".join(issuers) or "—"
            notify(stamp, Topic.RULES, "group.changed", agent.code, message, group=group, issuers=listed)
        for agent in sorted(had - has, key=str):
            message = gettext_noop("The CCV no longer counts you in the group %(group)s.")
            notify(stamp, Topic.RULES, "group.changed", agent.code, message, group=group)
    return group


@locked
def add_to_group(
    stamp: Stamp, code: str, agents: Collection[Agent] = (), issuers: Collection[str] = ()
) -> None:
    """Put these in a group, beside what it has. A group that is not there is made, named by its code."""
    if group := Group.objects.filter(code=code.upper()).first():
        agents, issuers = {*agents, *group.agents.all()}, [*issuers, *(r.issuer for r in group.issuers.all())]
    save_group(stamp, code, group.name if group else "", agents, issuers)
