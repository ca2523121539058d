"""Plots of networks and of results. Each plot draws on the caller's axes."""

from cfduplex.plots._frame import frame_chart
from cfduplex.plots._network import network_map
from cfduplex.plots._studies import cdf, lead_map, rate_region, sweep
from cfduplex.plots._style import save_figure

__all__ = ["cdf", "frame_chart", "lead_map", "network_map", "rate_region", "save_figure", "sweep"]
