"""The exchanges whose trades the CCV clears."""

from django.db import models


class Exchange(models.IntegerChoices):
    """Numbered in alphabetical order, which is the order of trades made at one instant."""

    BIVA = 0, "BIVA"
    BMV = 1, "BMV"
