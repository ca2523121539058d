"""A random network in a random ordinary layout comes back the same, or is refused with a cause."""

import csv
import dataclasses
import io
import random
import re
import warnings

import numpy as np
import openpyxl
import pytest
import scipy.io

import cfduplex as cf

PLACES = ["Gate", "Depot", "Dock", "Office", "Canteen", "Yard"]
PEOPLE = ["Ann", "Bob Lee", "kitchen", "hall", "Zoë", "cam 7", "lab"]
PREAMBLES = [
    [["Survey of hall 2"], []],
    [["# v2"]],
    [["% made by plan.m"], ["% 2024-05-01"]],
    [["Run 7"], ["Date", "2024-05-01"]],
]
# A refusal names the option that settles it, the place of what is wrong, or the counts that differ.
CAUSE = re.compile(r"(pass|with) \w+(=|$|;| for)|(line|row) \d+, column \d+ is|, but \S+ has \d")


@dataclasses.dataclass
class Site:
    gain_db: np.ndarray
    is_uplink: np.ndarray
    aps: list
    ues: list


def random_site(dice):
    rng = np.random.default_rng(dice.getrandbits(32))
    shape = dice.randint(1, 6), dice.randint(2, 7)

    def names(count, pool, stems):
        stem = dice.choice([None, None, *stems])
        return (
            dice.sample(pool, count) if stem is None else [f"{stem}{n + 1}" for n in range(count)]
        )

    aps, ues = names(shape[0], PLACES, ["AP", "bs "]), names(shape[1], PEOPLE, ["UE", "phone_"])
    return Site(rng.uniform(-120, -65, shape).round(1), rng.random(shape[1]) < 0.5, aps, ues)


def save(dice, name, header, rows, title=None):
    """Writes a table with the habits of one of many programs, and gives the file's name."""
    if header and dice.random() < 0.4:  # A last column that is mostly empty.
        notes = [dice.choice(["", "", "moved", "see log"]) for _ in rows]
        header = [*header, dice.choice(["notes", "comment", "fault", "checked by"])]
        rows = [[*row, note] for row, note in zip(rows, notes, strict=True)]
    above = [[title]] if title else dice.choice([[], [], [], *PREAMBLES])
    if header and {"x (m)", "y (m)"} <= {*header} and dice.random() < 0.5:
        rows = [["m" * name.endswith(" (m)") for name in header], *rows]
        header = [name.removesuffix(" (m)") for name in header]
    if dice.random() < 0.15:
        rows.insert(dice.randint(0, len(rows)), dice.choice([[], ["# second day"]]))
    below = dice.choice([[], [], [], [[], ["Measured by Ann"]], [["# end"]]])
    lines = [*above, *[header] * bool(header), *rows, *below]
    if dice.random() < 0.08:
        book = openpyxl.Workbook()
        for line in lines:
            book.active.append([None if cell == "" else cell for cell in line])
        book.save(name + ".xlsx")
        return name + ".xlsx"
    delimiter, mark = dice.choice([",.", ",.", ";,", ";.", "\t.", "\t,", "|."])
    lines = [[str(c).replace(".", mark) if isinstance(c, float) else c for c in x] for x in lines]
    width, ends = max(map(len, lines)), dice.choice(["as they are", "padded", "trimmed"])
    for line in lines:
        line += [""] * (width - len(line)) * (ends == "padded")
        while ends == "trimmed" and line and line[-1] == "":
            line.pop()
    text = io.StringIO()
    quoting = dice.choice([csv.QUOTE_MINIMAL] * 4 + [csv.QUOTE_NONNUMERIC])
    end = dice.choice(["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end).writerows(lines)
    text = text.getvalue().replace(delimiter, delimiter + dice.choice(["", "", "", " "]))
    with open(name + ".csv", "wb") as file:
        file.write(text.encode(dice.choice(["utf-8", "utf-8-sig", "utf-16"])))
    return name + ".csv"


def in_some_unit(dice, site):
    """The gains, and the words that a file would say of them."""
    return dice.choice(
        [
            (site.gain_db, "gain_db"),
            (10 ** (site.gain_db / 10), "gain"),
            (-site.gain_db, "path_loss_db"),
        ]
    )


def direction_file(dice, site, *, is_named):
    spelt = dice.choice([("DL", "UL"), ("downlink", "uplink"), (0, 1)])
    heading = "is_uplink" if spelt[0] == 0 else "direction"
    rows = [[name, spelt[int(up)]] for name, up in zip(site.ues, site.is_uplink, strict=True)]
    if is_named:
        dice.shuffle(rows)
        return {dice.choice(["ues", "directions"]): save(dice, "u", ["name", heading], rows)}
    return {"directions": site.is_uplink}


def as_matrix(dice, site):
    values, unit = in_some_unit(dice, site)
    by_ue = dice.random() < 0.5
    down, across = (site.ues, site.aps) if by_ue else (site.aps, site.ues)
    rows = (values.T if by_ue else values).tolist()
    header = list(across) if dice.random() < 0.8 else None
    has_labels = dice.random() < 0.8
    if header and dice.random() < 0.3:
        name, at = dice.choice(["distance", "range (m)", "storey"]), dice.randint(0, len(header))
        header.insert(at, name)
        for row in rows:
            row.insert(at, round(dice.uniform(2, 28), 1))
    if has_labels:
        rows = [[name, *row] for name, row in zip(down, rows, strict=True)]
        header = header and [dice.choice(["", "name", "station", "UE" if by_ue else "AP"]), *header]
        if dice.random() < 0.2:
            rows.append(["Mean", *np.mean([row[1:] for row in rows], axis=0).tolist()])
    elif header and dice.random() < 0.5:  # pandas writes its index.
        header, rows = ["", *header], [[index, *row] for index, row in enumerate(rows)]
    name = save(dice, "g", header, rows, "Path loss (dB)" if "loss" in unit else None)
    is_named = (has_labels if by_ue else header) and dice.random() < 0.7
    return {"gain": name, **direction_file(dice, site, is_named=is_named)}


def as_links(dice, site):
    values, unit = in_some_unit(dice, site)
    header = [*dice.choice([("ap", "ue"), ("tx", "rx"), ("BS id", "user id")]), unit, "distance"]
    is_numbered = dice.random() < 0.5
    rows = [
        [*((m + 1, k + 1) if is_numbered else (site.aps[m], site.ues[k])), float(value), 40.5]
        for (m, k), value in np.ndenumerate(values)
    ]
    if is_numbered:
        dice.shuffle(rows)
    order = dice.sample(range(4), 4) if dice.random() < 0.5 else range(3)
    name = save(
        dice, "g", [header[at] for at in order], [[row[at] for at in order] for row in rows]
    )
    return {"gain": name, **direction_file(dice, site, is_named=not is_numbered)}


def as_table_of_ues(dice, site):
    """One row for each UE, with its direction among the gains."""
    values, unit = in_some_unit(dice, site)
    columns = [*zip(site.aps, values.tolist(), strict=True)]
    beside = {"direction": ["UL" if up else "DL" for up in site.is_uplink]}
    beside |= dice.choice([{}, {"pilot": [dice.randint(1, 3) for _ in site.ues]}])
    for column in beside.items():
        columns.insert(dice.choice([0, len(columns)]), column)
    header, cells = zip((dice.choice(["name", "UE", ""]), site.ues), *columns, strict=True)
    rows = [[*row] for row in zip(*cells, strict=True)]
    return {"gain": save(dice, "g", [*header], rows, "Path loss (dB)" if "loss" in unit else None)}


def as_workspace(dice, site):
    values, unit = in_some_unit(dice, site)
    by_ue = dice.random() < 0.5
    fields = {unit: values.T if by_ue else values, "isUplink": site.is_uplink}
    rows = dice.choice([{}, {"rows": "ues" if by_ue else "aps"}])
    strays = {"K": 4, "beta": 0.5, "epsilon": 1e-6, "pilots": np.arange(9), "H": values * 1j}
    strays |= {"weights": np.ones((9, 9)), "UEpositions": np.ones((11, 2)), "ue": 3, "dir": 45}
    strays = dict(dice.sample(sorted(strays.items(), key=lambda item: item[0]), 4))
    if dice.random() < 0.3:
        np.savez("g.npz", **fields, **strays)
        return {"gain": "g.npz", **rows}
    scipy.io.savemat("g.mat", dice.choice([fields, {"sim": {"link": fields}}]) | strays)
    return {"gain": "g.mat", **rows}


def as_positions(dice, site):
    """Also sets the site's gains, to those of the default power law."""
    rng = np.random.default_rng(dice.getrandbits(32))
    points = [rng.uniform(0, 900, (count, 2)).round(1) for count in site.gain_db.shape]
    distance = np.linalg.norm(points[0][:, None] - points[1], axis=2)
    site.gain_db = np.minimum(0, -37.6 * np.log10(distance / 10))
    sources = {"directions": site.is_uplink}
    for kind, names, xy in zip(("aps", "ues"), (site.aps, site.ues), points, strict=True):
        unit, scale = dice.choice([("", 1), (" (m)", 1), (" [km]", 1e3), ("_km", 1e3)])
        columns = {f"x{unit}": (xy[:, 0] / scale).tolist(), f"y{unit}": (xy[:, 1] / scale).tolist()}
        if dice.random() < 0.15:
            columns = {"position": [str(complex(*point)) for point in xy]}
        extras = {"station": names, "owner": ["A"] * len(xy), "rate": [64000] * len(xy)}
        columns = [*columns.items(), *dice.sample(sorted(extras.items()), dice.randint(0, 3))]
        dice.shuffle(columns)
        header, cells = zip(*columns, strict=True)
        sources[kind] = save(dice, kind, list(header), [[*row] for row in zip(*cells, strict=True)])
    return sources


LAYOUTS = [as_matrix, as_table_of_ues, as_links, as_workspace, as_positions]


@pytest.mark.usefixtures("write")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_network_or_a_refusal_with_a_cause(layout):
    seeds, refused = range(100), 0
    for seed in seeds:
        dice = random.Random(seed)
        site = random_site(dice)
        sources = layout(dice, site)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                net = cf.load_network(**sources)
        except ValueError as error:
            assert CAUSE.search(str(error)), f"seed {seed}: {error}"  # noqa: PT017
            refused += 1
            continue
        assert net.gain.shape == site.gain_db.shape, f"seed {seed}"
        np.testing.assert_allclose(
            10 * np.log10(net.gain), site.gain_db, 0, 1e-8, err_msg=f"{seed}"
        )
        assert net.is_uplink.tolist() == site.is_uplink.tolist(), f"seed {seed}"
    assert refused < len(seeds) / 4
