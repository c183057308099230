"""Any number of digits: the paper's continued fraction in mpmath, and proved enclosures.

All work happens in private contexts. The caller's `mp.dps` neither matters nor changes.
"""

from guardq.precise._chain_reference import ChainReference, chain_reference
from guardq.precise._reference import Reference, reference
from guardq.precise._solution import Solution
from guardq.precise.fraction import paper_truncation_level, rate_rows, solve

__all__ = [
    "ChainReference",
    "Reference",
    "Solution",
    "chain_reference",
    "paper_truncation_level",
    "proof",
    "rate_rows",
    "reference",
    "solve",
]
