"""The terms that belong to no stage of a case. Each stage's own term is in ``stages.py``."""

from datetime import time

from ccvportal.discipline.cases.rules import Term

# A fine is paid within three business days of its notice (611).
PAYMENT = Term(3)
# A revocation takes effect on the business day after its notice (612).
REVOCATION = Term(1)
# An added infraction is announced five business days before it holds (604.05).
CATALOGUE_NOTICE = Term(5)
# Reconsideration is asked for only between these hours (615).
RECONSIDERATION_HOURS = (time(8, 30), time(17, 30))
