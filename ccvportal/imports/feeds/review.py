"""Staff accept or dismiss a figure that waits."""

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from ccvportal.common import audit
from ccvportal.common.clock import Stamp
from ccvportal.common.lock import locked
from ccvportal.common.refusals import Refusal
from ccvportal.imports.feeds import prices, securities, yields
from ccvportal.market.models import Bar, FedFigure

Kind, State = FedFigure.Kind, FedFigure.State
LOADERS = {
    Kind.OPENING: prices.load_accepted,
    Kind.CLOSE: prices.load_accepted,
    Kind.SECURITY: securities.load_accepted,
    Kind.YIELD: yields.load_accepted,
}


def waiting_figures() -> QuerySet[FedFigure]:
    return FedFigure.objects.filter(state=State.WAITING)


def needs_two_people(kept: FedFigure) -> bool:
    """A yield does, as a typed one would; and so does a close in place of one that is stored."""
    if kept.kind == Kind.CLOSE and kept.date:
        return Bar.objects.filter(security__key=kept.key, date=kept.date).exists()
    return kept.kind == Kind.YIELD


def _decide(stamp: Stamp, kept: FedFigure, state: FedFigure.State) -> None:
    decision = {"state": state, "decided_by": stamp.actor, "decided_at": stamp.at}
    if not waiting_figures().filter(pk=kept.pk).update(**decision):
        raise Refusal(
            "not_waiting", _("This figure no longer waits: it was decided, or its sender replaced it.")
        )
    audit.record(
        stamp, f"fed_figure.{state}", kept.pk, kind=kept.kind, security=kept.key, figures=kept.figures
    )


@locked
def accept_figure(stamp: Stamp, kept: FedFigure) -> None:
    _decide(stamp, kept, State.ACCEPTED)
    LOADERS[Kind(kept.kind)](stamp, kept)


@locked
def dismiss_figure(stamp: Stamp, kept: FedFigure) -> None:
    _decide(stamp, kept, State.DISMISSED)
