"""Penalties (article 367 and norm CCV-CR-NA-02/04)."""
