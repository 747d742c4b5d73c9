"""Who can see a new step in a disciplinary case. The audit log has no line for it (articles 625 and 652)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from django.db.models import Q

from ccvportal.common.models import User
from ccvportal.discipline.cases.confidentiality import JUDGES, Reader, is_public, with_tracks
from ccvportal.discipline.cases.stages import ENDED, Part
from ccvportal.discipline.models import Case, Consultation, Entry, Opinion
from ccvportal.web.updates import topics


def _readers(case: Case) -> Iterator[Reader]:
    concerned = Q(membership=None) | Q(membership__agent__in={case.agent_id, case.complainant_id} - {None})
    users = User.objects.filter(concerned, is_active=True).select_related("membership")
    return (reader for reader in map(Reader, users) if reader.parts(case))


def _sees(reader: Reader, case: Case, entry: Entry) -> bool:
    """Whether the entry is in this reader's copy of the file, or changes where the case stands for them."""
    moves = entry.source != entry.target
    if moves and reader.follows(case):
        return True
    if moves and not entry.track and entry.target in ENDED and Part.COMPLAINANT in reader.parts(case):
        return True
    return entry in reader.entries(case)


def of_seals(subjects: Iterable[str]) -> Iterator[str]:
    """The topics of what these links of the cases' chain sealed. Each is a subject such as ``entry/12``."""
    keys = defaultdict(list)
    for subject in subjects:
        kind, _slash, key = subject.partition("/")
        keys[kind].append(key)
    entries = list(Entry.objects.filter(pk__in=keys["entry"]))
    consulted = {
        *Consultation.objects.filter(pk__in=keys["consultation"]).values_list("case", flat=True),
        *Opinion.objects.filter(pk__in=keys["opinion"]).values_list("consultation__case", flat=True),
    }
    for case in with_tracks().filter(pk__in=consulted | {entry.case_id for entry in entries}):
        new = [entry for entry in entries if entry.case_id == case.pk]
        if new and (is_public(case) or any(entry.at == case.published_at for entry in new)):
            yield topics.MARKET
        for reader in _readers(case):
            judges = case.pk in consulted and reader.parts(case) & JUDGES
            if judges or any(_sees(reader, case, entry) for entry in new):
                yield topics.user(reader.user.username)
