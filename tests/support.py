"""Models and assertions that several test files share."""

import json
from pathlib import Path

from hypothesis import assume
from hypothesis import strategies as st

from guardq import Model, UnstableModelError
from verification._compare import Comparison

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
    """Decimals of three digits, from 10^low to 10^high."""
    return st.integers(round(100 * low), round(100 * high)).map(lambda step: float(f"{10 ** (step / 100):.3g}"))


@st.composite
def models(draw, most_channels=60, retrial_powers=(-2, 4), most_load=0.95):
    channels = max(1, round(most_channels ** (draw(st.integers(0, 20)) / 20)))
    arrivals = channels * most_load * draw(log_spaced(-2, 0) | log_spaced(-0.3, 0))
    share = draw(st.sampled_from([0, 1]) | log_spaced(-3, 0))
    fields = {}
    if draw(st.booleans()):
        persistence = st.sampled_from([1, 1, 0, 0.3, 0.9])
        fields = {f"{kind}_persistence": draw(persistence) for kind in ("handover", "fresh", "retrial")}
        fields |= {"guards": draw(st.integers(0, min(channels, 4))), "retrials_use_guards": draw(st.booleans())}
    try:
        return Model(
            channels=channels,
            handover_rate=f"{arrivals * share:.3g}",
            fresh_rate=f"{arrivals * (1 - share):.3g}",
            retrial_rate=draw(log_spaced(*retrial_powers)),
            **fields,
        )
    except UnstableModelError:
        return assume(False)
