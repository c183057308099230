"""Intervals that provably hold the truth, in Arb's balls. It shares no recursion with `fraction`."""

from guardq.precise.proof._enclosure import Bounds, Terms, bounds_at, bounds_from, enclose, terms_at

__all__ = ["Bounds", "Terms", "bounds_at", "bounds_from", "enclose", "terms_at"]
