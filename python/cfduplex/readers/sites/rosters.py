"""The APs or the UEs: which of the offered lists count, and the one order that all are put in."""

import collections
import dataclasses

from cfduplex.readers import fields, words
from cfduplex.readers.fields import Field, Offer
from cfduplex.readers.reading import Reading, shown
from cfduplex.readers.sites import lists, matching, positions


@dataclasses.dataclass
class Roster:
    """The gains, or else the first list that is picked, set the count that all others must fit."""

    noun: str
    reading: Reading
    offers: list[Offer] = dataclasses.field(default_factory=list)  # A later one replaces.
    picked: dict[str, Field] = dataclasses.field(default_factory=dict)
    origin: str = ""  # Of the counts.
    counts: set[int] = dataclasses.field(default_factory=set)  # Empty while any is possible.
    setups: tuple[int, ...] | None = None  # () for a single network, None while that is open.
    leader: Field | None = None  # Its labels set the order.

    def fit(self, field: Field, role: str) -> Field:
        """The field in the shape of its role, if its size suits the nodes and the setups."""
        if role == "positions":
            field = positions.as_positions(field, self.reading)
        elif role in words.CROSS_LINKS:
            field = fields.as_matrix(field, self.reading)
        else:
            field = fields.as_list(field, role)
        shape, sizes, n = field.values.shape, _sizes(field, role), max(self.counts, default=0)
        setups = shape[1 if role in (*words.LISTS, "names") else 2 :]
        if role in words.CROSS_LINKS and (shape[0] != shape[1] or shape[0] not in self.counts):
            cause = f"is {shape[0]} × {shape[1]}; for {n} {self.noun}s, {role} must be {n} × {n}"
        elif self.counts and not sizes & self.counts:
            cause = f"has {max(sizes)} {self.noun}s, but {self.origin} has {n}"
        elif setups and (role == "names" or self.setups not in (None, setups)):
            cause = f"has {setups[0]} setups, but the network has {max(self.setups or [1])}"
        else:
            return field
        raise ValueError(f"{field.origin} {cause}, so it does not fit the {self.noun}s")

    def fits(self, offer: Offer, role: str) -> list[Field]:
        """What one source has for a role, with the names that this source gives to the nodes."""

        def fit(field: Field) -> Field:
            found = self.fit(field, role)
            return found if isinstance(offer[role], Field) else lists.plausible(found, role)

        found = fields.fitting(offer.get(role, {}), fit, self.reading)
        if role == "names":  # Words before numbers, and a single number is a count.
            texts = [one for one in found if one.values.dtype.kind == "U"]
            found = (texts or [one for one in found if one.values.size > 1])[:1]
            return [one.but(labels=words.labels(one.values.tolist())) for one in found]
        for names in self.fits(offer, "names") if found else ():
            self.reading.use(names.parts, f"{self.noun} names")
            if all(len(names.values) in _sizes(one, role) for one in found):
                return [one.but(labels=names.labels) for one in found]
        return found

    def listed(self) -> list[Field]:
        """The first list over the UEs, or its rivals. It sets the counts until the gains do."""
        fits = (self.fits(offer, role) for role in words.UE_ROLES for offer in self.offers[::-1])
        if (found := next(filter(None, fits), [])) and not self.counts:
            self.origin, self.counts = found[0].origin, {len(one.values) for one in found}
        return found

    def sizes(self) -> set[int]:
        """The counts that the positions and the columns of tables allow."""
        found = [
            (one, "positions") for offer in self.offers for one in self.fits(offer, "positions")
        ]
        found += [
            (one, role)
            for offer in self.offers
            for role, one in offer.items()
            if role in (*words.QUANTITIES, "modes") and isinstance(one, Field)
        ]
        return {size for one in found for size in _sizes(*one)}

    def known_labels(self) -> list[list[str]]:
        """The names in each table or file that has any."""
        named = [one for offer in self.offers for one in offer.values() if isinstance(one, Field)]
        named += [one for offer in self.offers for one in self.fits(offer, "names")]
        return [one.labels for one in named if one.labels]

    def pick(self) -> None:
        """Takes the last offer that fits for each role, but the names of the gains' own file."""
        roles = dict.fromkeys(role for offer in self.offers for role in offer)
        for role in sorted(roles, key=lambda role: role in words.CROSS_LINKS):
            offers = [one for one in self.offers[:: 1 if role == "names" else -1] if role in one]
            fits = next(filter(None, (self.fits(offer, role) for offer in offers)), [])
            if found := fields.sole(fits, self.reading):
                self.picked[role], sizes = found, _sizes(found, role)
                self.origin, self.counts = self.origin or found.origin, self.counts & sizes or sizes
                for other in (offer[role] for offer in offers):
                    for part in other.parts if isinstance(other, Field) else other:
                        if part not in found.parts:
                            self.reading.leave(part, f"{found.origin} gives the {role}")

    def order(self, origin: str, labels: list[str] | None) -> list[int]:
        """Where each node is in a list with these labels."""
        if labels is None or not self.leader or not self.leader.labels:
            return list(range(max(self.counts)))
        return matching.order(labels, origin, self.leader.labels, self.leader.origin, self.reading)

    def names(self) -> list[str]:
        """The labels, or else AP1, AP2 and so on."""
        labels = (self.leader and self.leader.labels) or [""] * max(self.counts)
        names = [label or f"{self.noun}{index + 1}" for index, label in enumerate(labels)]
        name, count = collections.Counter(names).most_common(1)[0]
        if self.leader and count > 1:
            cause = f"{self.leader.origin} calls {count} {self.noun}s {shown(name)}"
            self.reading.caution(f"{cause}; give each its own name, to tell them apart")
        return names


def _sizes(field: Field, role: str) -> set[int]:
    axes = positions.node_axes(field) if role == "positions" else [0]
    return {field.values.shape[axis] for axis in axes}
