"""Gives the rows and columns of a table their roles."""
