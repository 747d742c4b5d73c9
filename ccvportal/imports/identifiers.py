"""The index of securities' names, which now lies with the securities."""

from ccvportal.market.identifiers import SecurityIndex

__all__ = ["SecurityIndex"]
