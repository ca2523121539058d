"""Plots of networks and of stored studies. Each function draws on the caller's axes."""

from cfduplex.plots._network import network_map

__all__ = ["network_map"]
