"""The subcommands of ``ccv simulate``. Each module has ``HELP``, ``add_arguments`` and ``handle``."""
