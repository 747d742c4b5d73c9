"""Settings, read from the environment. Reading them touches no file and no server."""

# isort: skip_file
from ccvportal.settings.base import *  # noqa: F403
from ccvportal.settings.hosting import *  # noqa: F403
from ccvportal.settings.market_data import *  # noqa: F403
from ccvportal.settings.web import *  # noqa: F403
from ccvportal.settings.access import *  # noqa: F403
