"""The local and centralized MMSE schemes, and their reference on the core's own realizations."""

from hypothesis import strategies as st
from mmse_support import core_fading, core_phases

from cfduplex.reference import filters

LOCAL = [(name, lsfd) for name in filters.LOCAL for lsfd in (False, True, "n-opt")]
CENTRAL = [(name, False) for name in filters.CENTRAL]
VARIANTS = LOCAL + CENTRAL
variants = st.sampled_from(VARIANTS)


def reference_on_core_fading(net, modes, processing, lsfd, realizations, **stream):
    phases = core_phases(net, realizations, **stream)
    fading = (filters.Fading(z, phases) for z in core_fading(net, realizations, **stream))
    return filters.evaluate(net, modes, processing, *fading, lsfd)
