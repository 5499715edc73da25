"""What every action is given, how it refuses, and how it reads what was typed."""

import math
import re
from collections.abc import Callable
from typing import Literal, Self

from pydantic import ConfigDict, validate_call

from reserveflow.errors import ReserveflowError
from reserveflow.review.editing.keys import KeyPath, Keys
from reserveflow.review.segment import Segment


class Refusal(ReserveflowError):
    """An entry that changes nothing, and why. `entry` is its place among those made together."""

    entry = 0

    @classmethod
    def of_book(cls, error: ReserveflowError) -> Self:
        """Beside a cell, the last part of a key's name says enough."""
        faults = [each.replace(".constrained-float", "") for each in str(error).split("\n  ")]
        return cls(" ".join(re.sub(r"^segments\..*?\.?([^.]*): ", r"\1: ", each) for each in faults[1:] or faults))


class PendingChange:
    """`segment` has the figures before the change. `notices` tell the user of whatever else had to be done."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        self.keys = Keys(segment.figures.book.given, segment.name)
        self.as_of = segment.figures.book.as_of
        self.notices: list[str] = []
        self.weights: dict[KeyPath, dict[str, float]] = {}  # the sets that a paste is part way through


# An action sets keys, and says in a few words what it did.
ACTIONS: dict[str, Callable[..., str]] = {}


def action(function: Callable[..., str]) -> Callable[..., str]:
    ACTIONS[function.__name__] = validate_call(config=ConfigDict(arbitrary_types_allowed=True))(function)
    return function


def typed_number(text: str, kind: Literal["amount", "ratio", "rate"] = "ratio") -> float | None:
    """As Excel shows one. None for a blank.

    A comma groups thousands in an amount, and elsewhere is a decimal mark. A bare rate is in percent: 3 is 3%.
    """
    bare = re.sub(r"[\s$€£¥]", "", text).replace("−", "-")
    if not text.strip():
        return None
    in_percent, bare = bare.endswith("%"), re.sub(r"^\((.*)\)$", r"-\1", bare.removesuffix("%"))
    if kind == "amount" and re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", bare):
        bare = bare.replace(",", "")
    elif re.fullmatch(r"[-+]?\d+,\d+", bare):
        bare = bare.replace(",", ".")
    readable = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", bare) and math.isfinite(float(bare))
    if not readable or (in_percent and kind == "amount"):
        example = {"amount": "1,250,000", "ratio": "1.25 or 65%", "rate": "3.5%"}[kind]
        raise Refusal(f"“{text.strip()[:40]}” is not a number. Write one like {example}.")
    if kind == "rate" and not in_percent and 0 < abs(float(bare)) < 1:
        raise Refusal(f"Is that {float(bare):g}% or {100 * float(bare):g}%? Write it with the % sign.")
    return plain(float(bare) / 100 if in_percent or kind == "rate" else float(bare))


def plain(value: float, digits: int = 15) -> float:
    """As it should stand in the file: 0.035 and 2, not 0.035000000000000003 and 2.0."""
    value = float(f"{value:.{digits}g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
