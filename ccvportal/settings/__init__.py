"""Settings, read from the environment."""

from ccvportal.settings.base import *  # noqa: F403
from ccvportal.settings.web import *  # noqa: F403
