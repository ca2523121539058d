"""Drops with their networks, as training sets."""
