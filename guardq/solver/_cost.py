"""What a level costs. Searches ask before anything is compiled."""


def level_cost(phases: int, width: int) -> int:
    """The operations of one level that has `width` blocking phases, and `phases` phases below them."""
    return (phases + 20) * (width**2 + 12) + 2 * width**3


def plain_seconds(operations: float) -> float:
    """About how long so many operations take before the kernels are compiled."""
    return operations * 1e-6
