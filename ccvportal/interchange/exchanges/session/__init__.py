"""The FIX session with each exchange: ``rules`` is the standard's session layer, and the rest runs it."""
