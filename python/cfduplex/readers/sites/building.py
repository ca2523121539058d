"""Completes a site into a Network: gains from positions, powers, clusters and pilots."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cfduplex._arguments import Floats, Ints
from cfduplex.network import Network, per_pilot_clusters, strongest_aps
from cfduplex.pilots import assign_pilots
from cfduplex.readers.formats.variables import LIMIT, MAX_SIDE
from cfduplex.readers.reading import NETWORK_FIELDS, PILOT_METHOD_FIELDS, Reading
from cfduplex.readers.sites.site import Site
from cfduplex.readers.words import CROSS_LINKS
from cfduplex.scenario import Scenario
from cfduplex.settings import advice, groups, levels, table
from cfduplex.settings.levels import decibels, linear
from cfduplex.settings.propagation import model_has
from cfduplex.what_runs import model_words

_MODEL_FIELDS = [
    one for one in table.names_in(groups.PropagationSettings) if one not in groups.FADING_FIELDS
]
_ABSOLUTE_GAIN_DB = -50.0  # Below it, normalized SNRs give no SE.
_PLAUSIBLE_SNR_DB = (-25.0, 90.0)
_SMALLEST_SITE_M = 10.0


class Builder:
    """A site's network under `settings`, which are among the NETWORK_FIELDS."""

    def __init__(self, site: Site, settings: Mapping[str, Any], seed: int, reading: Reading):
        settings = {**site.settings, **settings}
        self.site, self.settings, self.seed, self.reading = site, settings, seed, reading
        aps, ues = len(site.ap_names), len(site.ue_names)
        if max(aps, ues) > MAX_SIDE:
            raise ValueError(f"there are {aps} APs and {ues} UEs; {LIMIT}")
        counts = {
            name: int(np.max(site.saved[name])) for name in site.saved.keys() & NETWORK_FIELDS
        }
        fields: dict[str, Any] = {**counts, **settings, "uplink_share": site.is_uplink.mean()}
        self.scenario = Scenario(num_aps=aps, num_ues=ues, **fields)

    def report_idle(self, system: str | None) -> None:
        """Warns of the settings that have no effect in that system, or if None in any."""
        judged = dataclasses.replace(self.scenario, system=system or "fd")  # type: ignore[arg-type]
        for name, message in advice.idle_settings(judged).items():
            if name in self.settings:
                self.reading.caution(message)

    def network(self) -> Network:
        """What the site gives, and the scenario's models and methods for the rest."""
        site, scenario, modelled = self.site, self.scenario, self._modelled()
        gain = modelled["gain"] if site.gain is None else site.gain
        strongest = gain.max(axis=-2)  # A typical UE is the median of those that have a link.
        typical = float(np.median(strongest[strongest > 0])) if strongest.any() else 0.0
        budget = self._link_budget(decibels(typical))
        pilots = self._pilots(gain, budget)
        needed = int(pilots.max()) + 1 if scenario.pilot_allocation == "per-cell" else 0
        found = {
            name: getattr(scenario, name)
            for name in ("antennas", "tx_antennas", "coherence_length")
        }
        found |= {
            name: modelled.get(name) for name in ("correlation", "rician_factor", "line_of_sight")
        }
        found |= {role: self._cross_link(role, modelled) for role in CROSS_LINKS} | budget
        found["serves"] = (
            strongest_aps(gain, scenario.cluster_size) if scenario.cluster_size else None
        )
        if scenario.clustering == "per-pilot":
            found["serves"] = per_pilot_clusters(gain, pilots, site.is_uplink)
        is_saved = site.saved.keys() & budget.keys()
        if not is_saved and (doubt := self._doubt_on_powers(decibels(typical), budget)):
            self.reading.caution(doubt)
        found |= {"pilot_length": scenario.pilot_length, **site.saved}
        if scenario.self_interference_db is not None:
            own, links = np.eye(scenario.num_aps, dtype=bool), found["ap_ap_gain"]
            level = linear(scenario.self_interference_db)
            found["ap_ap_gain"] = np.where(own, level, 0 if links is None else links)
        if needed > scenario.pilot_length:
            found["pilot_length"] = needed
        return Network(gain=gain, is_uplink=site.is_uplink, pilots=pilots, **found)

    def _modelled(self) -> dict[str, Any]:
        """The links and the fading that the models give for the positions, if any are needed."""
        site, scenario, settings, reading = self.site, self.scenario, self.settings, self.reading
        asked = [name for name in _MODEL_FIELDS if name in settings]
        fading = [name for name in groups.FADING_FIELDS if settings.get(name, False) is not False]
        if site.gain is not None and not asked + fading:
            return {}
        if site.gain is not None and asked and "propagation" not in asked:
            raise ValueError(
                f"{asked[0]} has no effect on given gains; it needs a propagation model"
            )
        if (aps := site.ap_positions_m) is None or (ues := site.ue_positions_m) is None:
            raise ValueError(f"{(fading + asked)[0]} needs the positions of the APs and the UEs")
        if told := ", ".join(f"{name} {settings[name]}" for name in fading):
            reading.facts.append(f"Fading: from the positions, with {told}")
        extent = np.ptp(np.concatenate([aps.reshape(-1, 2), ues.reshape(-1, 2)]), axis=0).max()
        if (
            extent < min(_SMALLEST_SITE_M, scenario.reference_distance_m)
            and not reading.position_unit
        ):
            cause = f"all positions are within {'a metre' if extent < 1 else f'{extent:.1f} m'}"
            fix = reading.option("position_unit", "km", "lat-lon", "lon-lat")
            reading.caution(f"{cause}, so links hardly differ; for km or degrees, pass {fix}")
        if site.gain is None:
            is_random = settings.get("shadowing_db", model_has(scenario, "shadowing"))
            told = f"shadowing drawn with seed {self.seed}" if is_random else "no shadowing"
            reading.facts.append(f"Gains: {scenario.propagation} model on the positions, {told}")
        if model_has(scenario, "heights"):
            reading.facts.append(f"Propagation: {scenario.propagation}{model_words(scenario)}")
        if site.gain is None and "propagation" not in settings and levels.is_in_dbm(scenario):
            cause = (
                "the default power law has no loss up to its reference distance, so powers in dBm"
            )
            fix = f"choose a model with {reading.option('propagation')}"
            reading.caution(f"{cause} give optimistic SEs; {fix}")

        first = (reading.setup or 1) - 1

        def draw(drop: int) -> dict[str, Any]:
            at: list[Any] = [one[drop] if one.ndim == 3 else one for one in (aps, ues)]
            placed = dataclasses.replace(scenario, ap_positions_m=at[0], ue_positions_m=at[1])
            for message in advice.beyond_the_model(placed) if drop == first else ():
                reading.caution(message)
            return vars(placed.network(self.seed, drop))

        if site.setups is None:
            return draw(first)
        nets = [draw(drop) for drop in range(site.setups)]
        arrays = [name for name, value in nets[0].items() if isinstance(value, np.ndarray)]
        return {name: np.stack([net[name] for net in nets]) for name in arrays}

    def _link_budget(self, gain_db: float) -> levels.Budget:
        """Powers and noise. Where none is given, the size of given gains picks the defaults."""
        site, scenario, reading = self.site, self.scenario, self.reading
        budget = levels.link_budget(scenario)
        if saved := {name: site.saved[name] for name in budget if name in site.saved}:
            others = ", ".join(name for name in budget if name not in saved)
            reading.facts.append("Powers: as saved" + f", except {others}" * bool(others))
            return budget | saved
        is_open = not levels.given(scenario, levels.DBM_FIELDS + levels.SNR_FIELDS)
        is_real = site.gain is not None and -math.inf < gain_db < _ABSOLUTE_GAIN_DB
        if is_absolute := is_open and is_real and not site.is_over_noise:
            bandwidth_hz = table.value_or_fallback(scenario, "bandwidth_hz")
            scenario = dataclasses.replace(scenario, bandwidth_hz=bandwidth_hz)
            budget = levels.link_budget(scenario)
        powers = levels.levels_text(budget, "dBm", ".1f")
        snrs = f"SNR at unit gain: {levels.levels_text(budget, 'dB', '.1f')}"
        reading.facts.append(f"Powers: {powers if levels.is_in_dbm(scenario) else snrs}")
        if is_absolute:
            cause = f"no power was given and the gains are real-world ones (about {gain_db:.0f} dB)"
            fix = f"set them with {reading.option('ul_power_dbm')} and the like"
            reading.caution(f"{cause}, so the dBm defaults apply: {powers}; {fix}")
        return budget

    def _doubt_on_powers(self, gain_db: float, budget: levels.Budget) -> str | None:
        in_dbm, as_snr = map(self.reading.option, ("ul_power_dbm", "data_snr_db"))
        if self.site.is_over_noise and budget["noise_power"] != 1:
            fix = f"give powers with {as_snr}, or add {self.reading.option('noise_power_dbm', 0)}"
            return f"the gains are already divided by the noise, which now counts twice; {fix}"
        if gain_db == -math.inf:
            return "every gain is zero, and so is every SE"
        for name, link in (("ul", "an uplink"), ("dl", "a downlink"), ("pilot", "a pilot")):
            snr_db = gain_db + levels.snr_db(budget, name)
            typical = f"a typical UE has a gain of {gain_db:.0f} dB at its strongest AP"
            cause = f"{typical}, and so {link} SNR of {snr_db:.0f} dB"
            if snr_db > _PLAUSIBLE_SNR_DB[1] and not self.site.is_over_noise:
                return f"{cause}; if the gains are already divided by the noise, use {as_snr}"
            if snr_db < _PLAUSIBLE_SNR_DB[0] and budget["noise_power"] == 1:
                fix = f"use {in_dbm} and the like, or for positions a standard propagation model"
                return f"{cause}; the SEs will be near zero. For real-world gains, {fix}"
            if snr_db < _PLAUSIBLE_SNR_DB[0]:
                return f"{cause}; the SEs will be near zero. Check the powers, bandwidth and unit"
        return None

    def _pilots(self, gain: Floats, budget: levels.Budget) -> Ints:
        pilots, base, length = self.site.pilots, self.site.pilot_base, self.scenario.pilot_length
        if pilots is None:
            method, threshold, most = (getattr(self.scenario, one) for one in PILOT_METHOD_FIELDS)
            given: dict[str, Any] = {name: budget[name] for name in ("pilot_power", "noise_power")}
            given |= {"pilot_length": length, "threshold": threshold, "max_iterations": most}
            return assign_pilots(gain, method, seed=self.seed, **given)
        if asked := [name for name in PILOT_METHOD_FIELDS if name in self.settings]:
            raise ValueError(f"{asked[0]} cannot be combined with given pilots; give only one")
        if (needed := int(pilots.max()) + 1) > length:
            cause = (
                f"the pilots run from {base} to {needed - 1 + base}, but there are only {length}"
            )
            raise self.reading.unclear(cause, "pilot_length", needed)
        return pilots

    def _cross_link(self, role: str, modelled: dict[str, Any]) -> Any:
        """A given matrix times its residual, or else one flat level, or else the model's links."""
        level, residual = (role.replace("gain", f"{name}_db") for name in ("level", "residual"))
        scenario, settings, found = self.scenario, self.settings, getattr(self.site, role)
        if found is not None and level in settings:
            raise ValueError(f"{level} cannot be combined with {role}; give only one of them")
        if found is not None:
            return found * linear(getattr(scenario, residual))
        told = "none given, so they cause no interference"
        if level in settings:
            count = scenario.num_aps if role == "ap_ap_gain" else scenario.num_ues
            level_db = getattr(scenario, level)
            told, found = f"all {level_db:g} dB", linear(level_db) * (1 - np.eye(count))
        elif self.site.gain is None or "propagation" in settings:
            told, found = f"{scenario.propagation} model", modelled.get(role)
        elif residual in settings:
            raise ValueError(f"{residual} needs {role}, or positions and a propagation model")
        self.reading.facts.append(f"{CROSS_LINKS[role]} links: {told}")
        return found
