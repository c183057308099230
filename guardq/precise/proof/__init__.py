"""Intervals that provably hold the truth, in Arb's balls. It shares no recursion with `fraction`."""

from guardq.precise.proof._enclosure import Bounds, bounds_at, enclose

__all__ = ["Bounds", "bounds_at", "enclose"]
