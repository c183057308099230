"""The paper's matrix continued fraction in mpmath. Its digits are estimated. It shares no recursion with `proof`."""

from guardq.precise.fraction._algorithms import rate_rows, solve
from guardq.precise.fraction._paper_rule import paper_truncation_level
from guardq.support.lazy import keep_for_pickles

keep_for_pickles(f"{__name__}._caller", PreciseCaller=f"{__name__}._tagged_call:PreciseTaggedCall")
