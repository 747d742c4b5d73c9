"""The default workspace, rehearsals, and what agents see of a mutualisation."""
