"""The float64 solver: linear level reduction (Gaver, Jacobs and Latouche 1984) of a level-dependent QBD.

The model is a quasi-birth-death process (QBD) whose level n is the number of calls in the orbit, and whose phase is the
number of busy channels. The level rises only from the *blocking phases*, c − g and up, so only their rows of the rate
matrix R^(n) are nonzero. A *sweep* works down from the truncation level N. At each level it finds the mean time
T_n[i, j] spent in phase i before the chain first drops below that level, having entered it in blocking phase j.
With u_j the rate of joining the orbit, row j of R^(n) is u_j T_n[·, j].

Once the levels above are censored, a level is a birth-death chain plus one dense row for each blocking phase, which
tells where the excursions above it return. Its exit rates are known, so every pivot is formed as a sum of rates
(Grassmann, Taksar and Heyman 1985). Nothing is subtracted, and small probabilities keep their relative accuracy.
"""

from guardq.solver._cost import level_cost
from guardq.solver._interface import (
    TOLERANCE,
    predicted_level,
    rate_rows,
    require_float_range,
    solve_model,
    solve_small,
)
from guardq.solver._solution import Solution, measure_text
from guardq.solver._tuning import SOLVER_KERNELS, Tuning, tuned
