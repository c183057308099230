"""Intervals that provably hold the truth, by ball arithmetic (Johansson 2017) and by floats of bounded error.

It shares no recursion with `fraction`. docs/enclosures.md has the proof.
"""

from guardq.precise.proof._balls import Interval, interval, precision
from guardq.precise.proof._distributions import (
    Plan,
    distributions_at,
    enclose_distributions,
    enclose_rows,
    predicted_extra_levels,
    rows_at,
)
from guardq.precise.proof._enclosure import Bounds, Terms, bounds_at, bounds_from, enclose, terms_at
from guardq.precise.proof._rounding import DOUBLE_WORD, PROOF_KERNELS, TRIPLE_WORD, Floats, gives_known_answers
