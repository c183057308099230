"""Any number of digits: the paper's continued fraction in mpmath, and proved enclosures.

All work happens in private contexts. The caller's `mp.dps` neither matters nor changes.
"""

from guardq.precise._algorithms import rate_rows, solve
from guardq.precise._paper_rule import paper_truncation_level
from guardq.precise._reference import Reference, reference
from guardq.precise._solution import Solution

__all__ = ["Reference", "Solution", "paper_truncation_level", "rate_rows", "reference", "solve"]
