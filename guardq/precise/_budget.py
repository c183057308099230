"""Whether high-precision work is within the limits."""

from guardq.model import Model
from guardq.support import limits
from guardq.support.errors import LimitError
from guardq.support.numbers import Number, whole

_REMEDY = "ask for fewer digits, use a smaller cell or a lower load, or use the float64 solver"


def read_digits(digits: Number) -> int:
    return whole(digits, "digits", 1, limits.DIGITS)


def require_affordable(model: Model, operations: float, limit: float, numbers: float, bits: int) -> None:
    """Refuse `operations` on, or the storage of, numbers of `bits` bits."""
    weighted = operations * (1 + (bits / 2000) ** 1.6)
    if weighted > limit:
        raise LimitError(
            f"the model {model} needs about {weighted:.1e} high-precision operations, "
            f"past the limit of {limit:.2g}: {_REMEDY}"
        )
    size = numbers * (240 + bits / 8)
    if size > limits.PRECISE_BYTES:
        raise LimitError(
            f"the model {model} needs about {size / 1e9:.1f} GB at high precision, "
            f"past the limit of {limits.PRECISE_BYTES / 1e9} GB: {_REMEDY}"
        )
