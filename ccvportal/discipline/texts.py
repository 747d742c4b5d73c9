"""Checks on what people write into a filing or a case."""

from django.utils.translation import gettext as _

from ccvportal.common.refusals import Refusal

LONGEST = 20_000


def required_text(text: str, article: str, *, longest: int = LONGEST) -> str:
    """A text that an article requires, trimmed. An empty one is refused."""
    if not text.strip():
        message = _("Article %(article)s requires this in writing. Fill in every required field.")
        raise Refusal("incomplete", message % {"article": article})
    return bounded(text, longest)


def bounded(text: str, longest: int = LONGEST) -> str:
    if len(text) > longest:
        message = _("The text is longer than %(longest)s characters. Shorten it, or attach it as a document.")
        raise Refusal("text_too_long", message % {"longest": longest})
    return text.strip()
