"""What the pages of contracts, limit methods and limit requests share."""

from collections.abc import Sequence
from typing import Any, ClassVar

from django.http import HttpResponseBase
from django.utils.translation import gettext_lazy as _
from typing_extensions import TypeVar

from ccvportal.common import documents
from ccvportal.registry.models import Contract, Decision, LimitMethod
from ccvportal.registry.models.petitions import Petition
from ccvportal.web.actions import Action, Done
from ccvportal.web.columns import Code, Day, Status, Text
from ccvportal.web.pages import Download
from ccvportal.web.routes import Route, Words, routes, url
from ccvportal.web.viewer import READERS

NUMBER = Code("number", _("Number"))
SUBMITTED = Day("submitted_on", _("Submitted on"))
DECISION = Status(
    "status",
    _("Status"),
    choices=Decision,
    tones={Decision.PENDING: "warn", Decision.APPROVED: "good", Decision.DECLINED: "bad"},
)
ANSWER = Text("answer", _("The CCV's answer"))


Asked = TypeVar("Asked", bound=Petition, default=Petition)
Filed = TypeVar("Filed", bound=Contract | LimitMethod, default=Contract | LimitMethod)


class OfPetition(Route[Asked]):
    """One row of the listing that is its `parent`. Only its `parties` and staff see it."""

    model: type[Asked]
    parties: ClassVar[tuple[str, ...]] = ("agent",)

    @property
    def listing(self) -> Any:
        return routes()[self.parent]

    def load(self) -> Asked:
        return self.viewer.find(
            self.model._default_manager, *self.parties, own_only=True, number=self.kwargs["number"]
        )


class Answer(OfPetition[Asked], Action[Asked]):
    def available(self) -> bool:
        return self.object.is_pending

    def facts(self) -> Sequence[tuple[Words, Any]]:
        shown = [
            column for column in self.listing.all_columns() if column.value(self.object) not in (None, "")
        ]
        return [(column.label, column.html(self.object)) for column in shown]

    def done(self, message: Words = "") -> Done:
        return Done(message or _("The agent has been told."), url(self.parent))


class PetitionFile(OfPetition[Filed], Download[Filed]):
    title = _("Download")
    roles = READERS

    def file(self) -> HttpResponseBase:
        parties = [getattr(self.object, owner) for owner in self.parties]
        allowed = any(self.viewer.sees(party, own_only=True) for party in parties)
        return documents.serve(self.object.document, allowed=allowed)
