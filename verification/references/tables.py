"""The shipped table of proved reference values: which models it holds, and how it is read and made."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from decimal import Decimal
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from itertools import product

import guardq
from guardq import Model
from guardq.display.tables import JSON_VERSION
from guardq.model import model_from
from guardq.planning import solve_points
from guardq.support.numbers import Number
from guardq.support.progress import track

DIGITS = 30
TABLE_NAMES = {False: "reference_table.json", True: "variant_table.json"}  # by whether it is of the variants
_VARIANTS: dict[str, dict[str, Number]] = {
    "no guard": {"guards": 0},
    "several guards": {"guards": 3},
    "retrials barred from the guards": {"guards": 2, "retrials_use_guards": False},
    "first attempts give up": {"handover_persistence": 0, "fresh_persistence": "0.8"},
    "retrials give up": {"retrial_persistence": "0.9"},
    "patience": {"patience_rate": "0.3"},
    "a bounded orbit": {"orbit_capacity": 10},
    "a loss system": {"guards": 2, "orbit_capacity": 0},
    "all at once": {
        **{"guards": 2, "retrials_use_guards": False, "patience_rate": "0.05", "orbit_capacity": 40},
        **{"handover_persistence": "0.2", "fresh_persistence": "0.9", "retrial_persistence": "0.8"},
    },
}


def reference_table(*, variants: bool = False) -> dict[Model, dict[str, Decimal]]:
    """The shipped table of reference values.

    Parameters
    ----------
    variants : bool
        Add the second table: other numbers of guards, calls that give up, and bounded orbits.

    Returns
    -------
    dict
        For each `Model`, its measures by name, as `Decimal`s of 30 proved digits.

    Raises
    ------
    OSError
        If the install lacks its tables.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> verification.reference_table()[model]["mean_orbit"]
    Decimal('3.12509324182290453203879847835')
    """
    rows = stored_table(TABLE_NAMES[False]) | (stored_table(TABLE_NAMES[True]) if variants else {})
    return {model: dict(measures) for model, measures in rows.items()}


def stored_text(name: str) -> str:
    return files("verification.references").joinpath(name).read_text(encoding="utf-8")


@cache
def stored_table(name: str) -> dict[Model, dict[str, Decimal]]:
    return {
        Model(**row["model"]): {measure: Decimal(text) for measure, text in row["measures"].items()}
        for row in json.loads(stored_text(name))["rows"]
    }


def recomputed_text(variants: bool) -> str:
    """One of the two tables, made again from nothing."""
    groups: dict[Model, str] = {}
    for group, model in _variant_models() if variants else _models():
        groups.setdefault(model, group)
    command = "guardq table --variants" if variants else "guardq table"
    return computed_text(groups, f"{command} --recompute --format json")


def computed_text(groups: Mapping[Model, str], command: str) -> str:
    """A table of these models, one row on each line."""
    points = track(solve_points([asdict(model) for model in groups], DIGITS), "Enclosing the table", len(groups))
    rows = []
    for (model, group), point in zip(groups.items(), points, strict=True):
        if point.result is None:
            raise guardq.GuardqError(point.message)
        measures = {name: f"{value:g}" for name, value in point.result.measures.items()}
        rows.append(json.dumps({"group": group, "model": model.as_dict(), "measures": measures}))
    provenance = {
        "command": command,
        "method": "guardq.precise.reference: ball arithmetic, with a bound on the infinite orbit",
        "guardq": guardq.__version__,
        "python-flint": version("python-flint"),
    }
    head = {"format_version": JSON_VERSION, "digits": DIGITS, "guarantee": "proved"}
    return json.dumps(head | {"provenance": provenance})[:-1] + ', "rows": [\n' + ",\n".join(rows) + "\n]}\n"


def _models() -> Iterator[tuple[str, Model]]:
    """Every value is inside float64's range, so that an ordinary solver can pass."""

    def grid(group: str, channels: list[int], loads: str, rates: str, ratio: int = 24) -> Iterator[tuple[str, Model]]:
        for count, load, rate in product(channels, loads.split(), rates.split()):
            yield (group, Model.from_load(channels=count, load=load, fresh_per_handover=ratio, retrial_rate=rate))

    yield from grid("Tables 1 and 2", [5], "0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9", "1", ratio=4)
    yield from grid("Figures 1 and 2", [100], "0.9", "1")
    yield (
        "Figure 3",
        Model(channels=100, handover_rate="1/25", fresh_rate="24/25", retrial_rate=1, service_rate="1/70"),
    )
    yield from grid("Figure 4", [2, 5, 10, 25, 50, 75, 100], "0.7", "0.1 1 10")
    yield from grid("Figure 5", [25, 50, 100, 200], "0.2 0.4 0.6 0.8", "1")
    yield from grid("small cells", [1, 2, 3, 10], "0.05 0.5 0.9 0.99", "0.001 0.1 1 100 10000")
    yield from grid("medium cells", [30, 100], "0.25 0.7 0.9", "0.001 0.1 1 10000")
    yield from grid("heavy load", [30, 100], "0.99", "0.1 1 10000")
    yield from grid("large cells", [300, 1000], "0.3 0.7 0.9", "0.001 1 10000")
    yield from grid("heavy load", [1000], "0.99", "1")
    yield from grid("slow retrials", [5], "0.7", "0.01")
    yield from grid("tiny probabilities", [20, 50, 100], "0.001 0.01", "1")
    yield from grid("tiny probabilities", [500], "0.2", "1")
    yield from grid("no fresh calls", [1, 2, 3, 20, 200], "0.4 0.9", "0.05 5", ratio=0)
    for channels, load, rate in product([1, 2, 3, 20, 200], ["0.4", "0.9"], ["0.05", "5"]):
        fresh = Decimal(load) * channels
        yield "no handovers", Model(channels=channels, handover_rate=0, fresh_rate=fresh, retrial_rate=rate)
    yield from grid("heavy load", [300, 1000], "0.99", "0.1 1 10000")
    yield from grid("heavy load, slow retrials", [30, 100], "0.99", "0.001")


def _variant_models() -> Iterator[tuple[str, Model]]:
    """Those of a grid that are stable."""
    traffic = (("0.2", 1), ("0.6", "0.01"), ("0.85", 1), ("0.85", 100), ("1.3", 1))
    for (group, fields), channels, (load, rate) in product(_VARIANTS.items(), (4, 10, 30, 100), traffic):
        with suppress(guardq.UnstableModelError):
            cell = {"channels": channels, "load": load, "fresh_per_handover": 4, "retrial_rate": rate}
            yield group, model_from(cell | fields)
