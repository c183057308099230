"""Models and assertions that several test files share."""

import json
from fractions import Fraction
from pathlib import Path

from hypothesis import assume
from hypothesis import strategies as st

from guardq import InputError, Model
from verification._compare import Comparison
from verification.references.seeded import PERSISTENCES, Family, grid

ROOT = Path(__file__).parent.parent
KNOWN = [
    (Model(**case["model"]), case["values"])
    for case in json.loads((ROOT / "tests/data/known_values.json").read_text())["cases"]
]
SMALL_CELL = "--channels 5 --handover-rate 0.7 --fresh-rate 2.8 --retrial-rate 1"


def assert_close(values, references, rtol, inputs=""):
    """Numbers, sequences or mappings agree at a relative tolerance, with no absolute one."""
    comparison = Comparison(rtol)
    if isinstance(references, dict):
        comparison.add_measures(inputs, values, references)
    elif hasattr(references, "__len__") and not isinstance(references, str):
        for index, pair in enumerate(zip(values, references, strict=True)):
            comparison.add(inputs, f"entry {index}", *pair)
    else:
        comparison.add(inputs, "value", values, references)
    assert comparison.passed, str(comparison)


def log_spaced(low, high):
    """A grid of decimals of three digits, from 10^low to 10^high."""
    return [Fraction(f"{10 ** (step / 100):.3g}") for step in range(round(100 * low), round(100 * high) + 1)]


@st.composite
def models(draw, most_channels=60, retrial_powers=(-2, 4), most_load=0.95):
    """Hypothesis picks from the grids, so that it can shrink a failure. Half are variants of the paper's model."""
    grids = {
        "channels": [round(most_channels ** (step / 20)) for step in range(21)],
        "load": log_spaced(-2, 0) + 6 * log_spaced(-0.3, 0),
        "load_factor": [Fraction(str(most_load))],
        "handover_share": 150 * [0, 1] + log_spaced(-3, 0),
        "retrial_rate": log_spaced(*retrial_powers),
    }
    if draw(st.booleans()):
        grids |= {name: grid("1 1 0 0.3 0.9") for name in PERSISTENCES}
        grids |= {"guards": range(5), "retrials_use_guards": [False, True]}
    try:
        return Model(**Family(grids).fields({name: draw(st.sampled_from(values)) for name, values in grids.items()}))
    except InputError:  # it is unstable, or has more guards than channels
        return assume(False)
