"""The constants of the tail. C_c comes from Richardson extrapolation; the others follow from it exactly."""

from __future__ import annotations  # keeps the signatures in help() short

from guardq import LimitError, Model, precise
from guardq.model import require_model
from guardq.support.arithmetic import Real
from guardq.support.multiprecision import at_infinity, bits_for, exported, new_context, rounding_to
from guardq.support.numbers import Number, whole
from symbolic._series import paper_fields, taylor_coefficients
from symbolic._tail import tail

_MOST_DIGITS = 50
_ATTEMPTS = 6


def tail_constants(model: Model, *, digits: Number = 15) -> list[Real]:
    """The constants of π(i, n) ~ C_i · n^(exponent − c + i) · ratio^n.

    Parameters
    ----------
    model : Model
        With one guard channel, open to retrials that never give up.
    digits : int
        Up to 50. They are estimated: two extrapolations agree on them.

    Returns
    -------
    list of mpmath numbers
        C_0 to C_c.

    Raises
    ------
    InputError
        If the model has another structure, or nobody joins its orbit.
    LimitError
        If the tail sets in too late to extrapolate.

    Examples
    --------
    >>> single = guardq.Model(channels=1, handover_rate=0.5, fresh_rate=0, retrial_rate=0.25)
    >>> print(*symbolic.tail_constants(single, digits=20))
    0.125 0.03125
    """
    require_model(model)
    paper_fields(model, "the constants of the tail", "the ratio and the exponent alone")
    wanted = whole(digits, "digits", 1, _MOST_DIGITS)
    shape = tail(model)
    nodes = wanted + 6
    context = new_context(bits_for(wanted + 2 * nodes))  # extrapolation loses over a digit a node
    number = rounding_to(context)
    ratio, exponent = number(shape["ratio"]), number(shape["exponent"])
    # The series in 1/n sets in once retrials outpace the other events.
    spacing = 2 + int((model.arrival_rate + model.channels * model.service_rate) / model.retrial_rate / 8)
    for _ in range(_ATTEMPTS):
        levels = [spacing * (nodes + step) for step in range(nodes + 1)]
        try:
            joint = precise.solve(model, digits=context.dps, truncation_level=levels[-1]).joint()
        except LimitError:
            break
        scaled = [context.mpf(joint[level, -1]) / joint[0, -1] / (level**exponent * ratio**level) for level in levels]
        finer, coarser = (at_infinity(context, levels[skip:], scaled[skip:]) for skip in (0, 2))
        if abs(finer / coarser - 1) * 10 ** (wanted + 1) < 1:
            full = finer * precise.solve(model, digits=wanted + 2).joint()[0, -1]
            theta = taylor_coefficients(model, 0)
            return [exported(full * number(theta[1, idle, 0]) / ratio) for idle in range(model.channels, -1, -1)]
        spacing *= 2
    raise LimitError(
        f"the tail of the model {model} sets in at level {levels[-1]:,} or later, past the limit for extrapolating "
        "its constants: use a smaller cell, or faster retrials"
    )
