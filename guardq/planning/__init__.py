"""Questions over many models: the smallest cell, the most traffic, and grids of parameters."""

from guardq.planning._capacity import capacity
from guardq.planning._grid import Sweep, SweepPoint
from guardq.planning._sizing import size
from guardq.planning._sweep import sweep

__all__ = ["Sweep", "SweepPoint", "capacity", "size", "sweep"]
