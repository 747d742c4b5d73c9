"""Where rates are fetched from. Without a token nothing is fetched."""

from ccvportal.settings.base import env

SIE_TOKEN = env.str("CCV_SIE_TOKEN", "").strip()
SIE_URL = env.str("CCV_SIE_URL", "https://www.banxico.org.mx/SieAPIRest/service/v1")
