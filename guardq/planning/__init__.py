"""Questions over many models: the smallest cell, the most traffic, and grids of parameters."""

from guardq.planning._capacity import capacity
from guardq.planning._chart import horizontal_axis
from guardq.planning._extras import (
    ELASTICITIES,
    OF_A_CALL,
    RANDOM_ORDER,
    depends_on_the_order,
    read_extras,
    value_for_a_call,
)
from guardq.planning._grid import Sweep, chosen_columns, sweep_table
from guardq.planning._point import SweepPoint, measures_of
from guardq.planning._ranges import expand
from guardq.planning._sizing import size
from guardq.planning._solve import solve
from guardq.planning._sweep import solve_points, sweep, sweep_over
