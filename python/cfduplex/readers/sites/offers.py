"""Hands all that each source holds to the APs and the UEs, and finds the gains."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

from cfduplex.readers import fields, words
from cfduplex.readers.fields import Field, Offer
from cfduplex.readers.formats import deepmimo, signatures
from cfduplex.readers.formats.sources import Bundle, Source, open_source
from cfduplex.readers.reading import Reading
from cfduplex.readers.sites import matching, own_files, positions
from cfduplex.readers.sites.rosters import Roster
from cfduplex.readers.tables import links, matrices, nodes
from cfduplex.readers.tables.table import Table

# A later source replaces an earlier one, but all replace the gains' file. That comes last, since
# the others tell which of its variables fit.
SOURCES = ("aps", "ues", *words.LISTS, *words.CROSS_LINKS, "gain")
_ROLES = {"ap": ["ap_ap_gain"], "ue": [*words.UE_ROLES, "ue_ue_gain"]}


class Offers:
    """The two rosters, and the gains if there are any."""

    def __init__(self, sources: Mapping[str, Source], options: Mapping[str, Any], reading: Reading):
        self.sources, self.options, self.reading = sources, options, reading
        self.rosters = {kind: Roster(kind.upper(), reading) for kind in _ROLES}
        self.gain: Field | None = None
        self.saved: own_files.SavedNetwork | None = None
        self._is_main = False

    def gather(self, files: contextlib.ExitStack, seed: int) -> None:
        """Opens the sources. Their variables can be read until `files` closes them."""
        folder = deepmimo.scenario_path(self.sources.get("gain"), self.reading)
        for name in (name for name in SOURCES if name in self.sources):
            self._is_main = name == "gain"
            if self._is_main and folder:
                self.gain = deepmimo.read(folder, self.reading, seed, self.rosters["ue"].listed())
            else:
                self._add(name, open_source(name, self.sources[name], self.reading, files))

    def _offer(self, kind: str, offer: Offer) -> None:
        offers = self.rosters[kind].offers
        offers.insert(0 if self._is_main else len(offers), offer)

    def _add(self, argument: str, source: Table | Bundle | Field) -> None:
        kind = "ap" if argument.startswith("ap") or argument == "modes" else "ue"
        is_for_gains = argument in ("gain", *words.CROSS_LINKS)
        if is_for_gains and (why := signatures.of_names(_names_in(source))):
            raise ValueError(f"{source.origin} {why}")
        if isinstance(source, Bundle):
            (self._add_sheets if source.noun == "sheet" else self._add_variables)(argument, source)
        elif isinstance(source, Field) and argument == "gain":
            self.gain = fields.as_matrix(source, self.reading)
        elif isinstance(source, Field):
            role = "directions" if kind == "ue" and source.values.dtype.kind == "U" else "positions"
            self._offer(kind, {role if argument in ("aps", "ues") else argument: source})
        elif argument in words.LISTS:
            self._offer(kind, {argument: nodes.read_list(source, argument)})
        elif source.picked is not None:
            raise ValueError(f"{source.origin} is read whole here; leave out :{source.picked}")
        elif argument in ("aps", "ues") or (argument == "gain" and nodes.lists_both_kinds(source)):
            for one in _ROLES if argument == "gain" else [kind]:
                self._offer(one, nodes.read_all(source, one))
        else:
            self._add(argument, links.read(source, argument != "gain") or matrices.read(source))

    def _holds_all(self, argument: str, bundle: Bundle) -> bool:
        """Naming both the gains and the directions leaves a file's other variables alone."""
        is_named = bundle.picked and self.sources.keys() & {"directions", "ues"}
        return argument == "gain" and len(bundle.variables) > 1 and not is_named

    def _is_placed(self) -> bool:
        aps, ues = self.rosters.values()
        ues.listed()
        return all(any(one.fits(offer, "positions") for offer in one.offers) for one in (aps, ues))

    def _add_sheets(self, argument: str, book: Bundle) -> None:
        """Each sheet is read like the file of the argument that its name stands for."""
        holds_all = self._holds_all(argument, book)
        for other in SOURCES[-2::-1] if holds_all else ():
            is_replaced = other in self.sources and other not in ("aps", "ues")
            if not is_replaced and other != "modes" and (names := _sheets(book, other)):
                self._add(other, dataclasses.replace(book, picked=None).only(other, names))
        names = _sheets(book, argument)
        if names or book.picked or not (holds_all and self._is_placed()):
            self._add(argument, book.only(argument, names))
        else:
            unread = [name for name in book.variables if not self.reading.fates[book.part(name)]]
            self._announce_model([f"{book.origin}:{name}" for name in unread])

    def _announce_model(self, candidates: list[str]) -> None:
        for origin in candidates[:1]:
            cause = "the gains follow from the positions. If you have them"
            self.reading.caution(f"{cause}, name them, as in {origin}")

    def _add_variables(self, argument: str, bundle: Bundle) -> None:
        kind, holds_all = argument[:2], self._holds_all(argument, bundle)
        is_own = holds_all and bundle.own
        if is_own and (saved := own_files.read(bundle, self.options, self.reading)):
            return self._add_saved(bundle, saved)
        is_for_nodes = argument in ("aps", "ues") and not bundle.picked
        if is_for_nodes and (offer := self._proposals(bundle, kind, [kind, None])):
            return self._offer(kind, offer)
        for kind in _ROLES if holds_all else ():
            self._offer(kind, self._proposals(bundle, kind, [kind]))
        if argument == "modes":  # No other source is searched for them: they are results there.
            modes = bundle.only(argument, _named_modes(bundle))
            for part in {*map(bundle.part, bundle.variables)} - {*modes.parts}:
                self.reading.leave(part, "not the modes")
            return self._add(argument, modes)
        named = {} if bundle.picked else bundle.named(argument, "ue", None)
        fit = self._fit_gain if argument == "gain" else Field.but
        found = fields.sole(fields.fitting(named, fit, self.reading, True), self.reading, True)
        if holds_all and not bundle.picked and not (found and found.values.size > 1):
            return self._add_unnamed_gains(bundle, found)
        return self._add(argument, found or bundle.only(argument, []))

    def _add_saved(self, bundle: Bundle, saved: own_files.SavedNetwork) -> None:
        """Offers what a Network does not hold, and leaves the results out without a warning."""
        self.saved, self.gain = saved, saved.field("gain")
        wanted = {part for parts in saved.parts.values() for part in parts}
        for kind in _ROLES:
            named = {"names": bundle.named("names", kind)}
            if kind == "ue" and "weights" not in self.sources:
                named["weights"] = bundle.named("weights", kind, None)
            offer = {**named, "positions": saved.field(f"{kind}_positions_m") or {}}
            self._offer(kind, {role: found for role, found in offer.items() if found})
            wanted.update(*named.values())
        for part in map(bundle.part, bundle.variables):
            if part in self.reading.fates and part not in wanted:
                self.reading.leave(part, "no part of the network")

    def _proposals(self, bundle: Bundle, kind: str, kinds: list[str | None]) -> Offer:
        """The variables named for one kind of node. "aps" may be names, positions or a count."""

        def pair(*reads: Callable[[], Field]) -> Field:
            return positions.from_lists([read() for read in reads], self.reading)

        placed, names = {**bundle.named("positions", *kinds)}, bundle.named("names", kind)
        for first, second in positions.WAYS[::2]:
            for across in bundle.named(second, *kinds).values():
                along = bundle.named(first, *kinds).items()
                placed |= {part: functools.partial(pair, read, across) for part, read in along}
        roles = [role for role in _ROLES[kind] if role not in self.sources]
        offer = {"positions": placed or names} | {r: bundle.named(r, kind, None) for r in roles}
        return {role: found for role, found in (offer | {"names": names}).items() if found}

    def _fit_gain(self, field: Field) -> Field:
        matrix, listed = fields.as_matrix(field, self.reading), self.rosters["ue"].listed()
        if listed and not self.rosters["ue"].counts & {*matrix.values.shape[:2]}:
            raise matching.misfit(matrix, listed[0], self.reading)
        return matrix

    def _add_unnamed_gains(self, bundle: Bundle, number: Field | None) -> None:
        """Failing positions, the one matrix with a side of UEs, or else a `number` so named."""
        spatial = [name for name in bundle.variables if words.is_spatial(name)]
        unnamed = {**bundle.named(None), **bundle.named("gain", "ap")}
        unnamed = {part: read for part, read in unnamed.items() if part.key not in spatial}
        fits = fields.fitting(unnamed, self._fit_gain, Reading())
        usable = [one for one in fits if not _is_mask(one)]
        sized = [one for one in usable if min(one.values.shape) > 1]
        hinted = [one for one in sized if words.starts_as_gain(one.captions[0])]
        unplaced = [name for name in spatial if not words.field_meaning(name)[0]]
        if sure := [one for one in hinted if _is_surely_gain(one.captions[0])]:
            self._add("gain", bundle.only("gain", [one.parts[0].key for one in sure]))
        elif not number and self._is_placed():
            for one in hinted:
                cause = f"{one.origin} may hold the gains; name it so, or to use the positions"
                raise self.reading.unclear(cause, "leave_out", one.parts[0].key)
            sized.sort(key=lambda one: not words.speaks_of(one.captions[0], "gain"))
            self._announce_model([one.origin for one in sized])
        elif number and all(one.values.size == 1 for one in fits):
            self.gain = number
        elif all(one.values.size == 1 for one in usable) and (len(usable) < len(fits) or unplaced):
            raise self._without_gains(bundle)
        else:
            self._add("gain", bundle.only("gain", [one.parts[0].key for one in sized]))
            for one in sized if len(unnamed) > 1 else ():
                self.reading.caution(f"{one.origin} was taken as the gains by its size alone")

    def _without_gains(self, bundle: Bundle) -> ValueError:
        origin, fix = bundle.origin, ""
        if names := [name for name in bundle.variables if words.speaks_of(name, "positions")]:
            ap, ue = (
                next((name for name in names if {*words.tokens(name)} & ends), "NAME")
                for ends in ({"tx", "ap", "bs"}, {"rx", "ue"})
            )
            flags = map(self.reading.option, ("aps", "ues"), (f"{origin}:{ap}", f"{origin}:{ue}"))
            fix = f". For positions, pass {' and '.join(flags)} in its place"
        cause = f"{origin} seems to hold no gains: it has {bundle.listing()}"
        return ValueError(f"{cause}. If one of them does, name it, as in {origin}:NAME{fix}")


def _names_in(source: Table | Bundle | Field) -> set[str]:
    """The names of the variables, or the cells of the first row and of all above it."""
    if isinstance(source, Table):
        return set(source.rows[0].start).union(*source.above)
    return {*source.variables} if isinstance(source, Bundle) else set()


def _is_surely_gain(name: str) -> bool:
    return words.role(name) == "gain" or words.is_over_noise([name])


def _is_mask(matrix: Field) -> bool:
    """Only 0s and 1s rather say who serves whom."""
    return matrix.values.size > 1 and bool(((matrix.values == 0) | (matrix.values == 1)).all())


def _named_modes(bundle: Bundle) -> list[str]:
    return [name for name in bundle.variables if words.key(name) in ("mode", "modes")]


def _sheets(book: Bundle, argument: str) -> list[str]:
    if argument == "modes":
        return _named_modes(book)
    if argument not in ("aps", "ues"):
        return [part.key for part in book.named(argument, "ue", None)]
    return [part.key for role in ("names", "positions") for part in book.named(role, argument[:2])]
