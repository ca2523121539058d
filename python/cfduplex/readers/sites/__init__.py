"""Joins what the files offer into one site, and builds its Network."""
