"""Telling when an estimate is no summary of its posterior."""

#: The interval to judge by where none is shown.
USUAL_BOUNDS = [0.05, 0.95]
LINEX_UNIT = "Linex's a is per unit of the target, so an a that suits a probability swamps a life."


def lies_far_out(estimate: float, lower: float, upper: float) -> bool:
    """Whether it misses the interval by more than its width, or is under half its lower end."""
    # A known quantity has an interval of no width, which rounding alone can miss.
    margin = max(upper - lower, 1e-6 * abs(upper))
    is_low = estimate < lower - margin or 0 <= estimate < lower / 2
    return bool(is_low or upper + margin < estimate < float("inf"))
