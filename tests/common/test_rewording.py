"""A stored reason is read in its reader's language."""

from django.utils import translation

from ccvportal.common.rewording import reworded

ENGLISH = "Entry 2: There is no instruction I1.\nThis is not a SWIFT MT or an ISO 20022 message."
SPANISH = "Partida 2: No existe la instrucción I1.\nEsto no es un mensaje SWIFT MT ni ISO 20022."
THEIRS = "Corporate action pending\n\nAC04 100% %(reason)s."


def test_our_sentences_follow_the_reader_and_other_people_s_words_stay():
    for language, wanted in (("es-mx", SPANISH), ("en", ENGLISH)):
        with translation.override(language):
            assert [reworded(text) for text in (ENGLISH, SPANISH, THEIRS, "")] == [wanted, wanted, THEIRS, ""]
