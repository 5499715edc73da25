"""How much is at stake, in words. No message puts more than the whole reserve on one thing."""

from reserveflow.wording import amount

# A stake of 0 means that it cannot be sized, so one that is found to be nothing is a cent.
NEXT_TO_NOTHING = 0.01


def could_move(stake: float, reserve: float | None, name: str = "the reserve") -> str:
    """A clause on a rough `stake`, to two figures. `reserve` is None if there is none to set it beside."""
    rounded = float(f"{stake:.2g}")
    if stake <= NEXT_TO_NOTHING or stake < min(1, abs(reserve or 1000) / 1000):
        return f"{name} would hardly move"
    if reserve is not None and stake >= abs(reserve):
        return f"{name} could move by its whole amount or more"
    if reserve is not None and rounded > abs(reserve):
        return f"{name} could move by nearly its whole amount"
    return f"{name} could move by about {amount(rounded)}"


def part_of(part: float, whole: float, name: str = "the reserve") -> str:
    """As in "about 40% of the reserve". Where other parts are negative, one part can exceed the whole."""
    share = abs(part / whole) if whole else float(bool(part))
    if share >= 0.995:
        return f"all of {name}"
    if share < 0.005:
        return f"{'under 1%' if share else 'none'} of {name}"
    return f"about {share:.0%} of {name}"
