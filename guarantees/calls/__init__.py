"""Demands for money, their deadlines, and what follows when one is missed."""
