"""What may be said of a cash settlement, and in what order."""

from ccvportal.common.articles import article
from ccvportal.common.words import Word, pgettext_noop
from ccvportal.common.words import gettext_noop as _


class Response(Word):
    """What a party's signatory says of the terms, or the CCV's answer to a request for a review."""

    ACCEPTED = "accepted", pgettext_noop("cash settlement", "Accepted")
    REVIEW = "review", _("Review requested")
    ANSWERED = "answered", _("Review answered")
    REFUSED = "refused", pgettext_noop("cash settlement", "Refused")
    RESTATED = "restated", _("Figure corrected")


# For each response, those that it may come after. None stands for an agent that has said nothing yet.
MAY_FOLLOW: dict[Response, set[Response | None]] = {
    Response.ACCEPTED: {None, Response.REVIEW, Response.ANSWERED, Response.REFUSED, Response.RESTATED},
    Response.REVIEW: {None, Response.ANSWERED, Response.REFUSED, Response.RESTATED},
    Response.REFUSED: {None, Response.ANSWERED, Response.RESTATED},
    Response.ANSWERED: {Response.REVIEW},
    # Nobody says this: a correction of the figure records it.
    Response.RESTATED: set(),
}


@article("376.03")
def may_follow(response: Response, latest: Response | None, *, reviewed: bool = False) -> bool:
    """Whether a response may come after the latest one. An agent may always accept, and then it is bound.

    Terms that have been ``reviewed`` are not reviewed again, or asking would put off a suspension for ever.
    """
    return latest in MAY_FOLLOW[response] and not (reviewed and response == Response.REVIEW)
