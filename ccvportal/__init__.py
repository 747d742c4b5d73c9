"""An independent implementation of the clearing system of Mexico's equities central counterparty."""

from ccvportal import moves

moves.install()
