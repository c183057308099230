"""Any number of digits: the paper's continued fraction in mpmath, and proved enclosures.

All work happens in private contexts. The caller's `mp.dps` neither matters nor changes.
"""

from guardq.precise._reference import Reference, reference
from guardq.precise._solution import Solution
from guardq.precise.fraction import paper_truncation_level, rate_rows, solve

__all__ = ["Reference", "Solution", "paper_truncation_level", "proof", "rate_rows", "reference", "solve"]
