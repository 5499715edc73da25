"""How an action says no."""

import re
from typing import Self

from reserveflow.errors import ReserveflowError


class Refusal(ReserveflowError):
    """An entry that changes nothing, and why. `entry` is its place among those made together."""

    entry = 0

    @classmethod
    def of_book(cls, error: ReserveflowError | str) -> Self:
        """Beside a cell, the last part of a key's name says enough."""
        faults = [each.replace(".constrained-float", "") for each in str(error).split("\n  ")]
        return cls(" ".join(re.sub(r"^segments\..*?\.?([^.]*): ", r"\1: ", each) for each in faults[1:] or faults))
