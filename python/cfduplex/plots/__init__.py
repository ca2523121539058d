"""Plots of networks and of stored studies. Each function draws on the caller's axes."""

from cfduplex.plots._network import network_map
from cfduplex.plots._studies import cdf, lead_map, rate_region, sweep

__all__ = ["cdf", "lead_map", "network_map", "rate_region", "sweep"]
