"""Figures as they are typed, or pasted from a spreadsheet with either decimal mark."""

import math
import re
from decimal import Decimal
from typing import Literal

from pydantic import BaseModel

from reserveflow.review.actions.refusal import Refusal

Kind = Literal["amount", "ratio", "rate"]
_PLAIN = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"


class Shown(BaseModel):
    """The cell as the user saw it, and whether what replaces it was `pasted`."""

    text: str
    value: float | str | None = None
    pasted: bool = False

    def is_left_by(self, text: str) -> bool:
        """A blank over a blank, or its own figure back from a spreadsheet, which may have rounded it."""
        if not (text.strip() and self.text and self.pasted):
            return not (text.strip() or self.text)
        exact, shown = _readings(str(self.value)), _readings(self.text)
        if not (exact and shown):
            return text.strip() == self.text
        return any(
            abs(each - exact[0]) <= min(_last_digit(each), _last_digit(shown[0])) / 2 + abs(each).scaleb(-14)
            for each in _readings(text)
        )


def typed_number(text: str, kind: Kind = "ratio", shown: Shown | None = None) -> float | None:
    """None for a blank. In an amount a lone comma groups thousands, and elsewhere it is a decimal mark.

    A bare rate is in percent: 3 is 3%.
    """
    if not text.strip():
        return None
    readings, in_percent = [float(each) for each in _readings(text)], "%" in text
    if not readings or not math.isfinite(readings[0]) or (in_percent and kind == "amount"):
        example = {"amount": "1,250,000", "ratio": "1.25 or 65%", "rate": "3.5%"}[kind]
        raise Refusal(f"“{text.strip()[:40]}” is not a number. Write one like {example}.")
    value = _amount(text.strip(), readings, shown) if kind == "amount" else min(readings, key=abs)
    if kind == "rate" and not in_percent:
        if 0 < abs(value) < 1:
            raise Refusal(f"Is that {value:g}% or {100 * value:g}%? Write it with the % sign.")
        value /= 100
    return plain(value)


def plain(value: float, digits: int = 15) -> float:
    """As it should stand in the file: 0.035 and 2, not 0.035000000000000003 and 2.0."""
    value = float(f"{value:.{digits}g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _amount(text: str, readings: list[float], shown: Shown | None) -> float:
    """450.000 and 120,125 can be read two ways. The first is taken only if nothing speaks for the second."""
    first, second = readings[0], readings[-1]
    near = shown and isinstance(shown.value, float) and shown.value
    if first != second and (
        min(readings, key=lambda each: abs(math.log(abs(each / near)))) == second if near else "." in text
    ):
        small, large = sorted(readings, key=abs)
        raise Refusal(f"Is “{text}” {small:g} or {large:.0f}? Write {small:.4f}, or {large:.0f} with no separator.")
    return first


def _readings(text: str) -> list[Decimal]:
    """With a decimal point first, and then with a decimal comma."""
    bare = re.sub(r"[\s$€£¥'’]", "", text).replace("−", "-")
    scale, bare = -2 if bare.endswith("%") else 0, re.sub(r"^\((.*)\)$", r"-\1", bare.removesuffix("%"))
    found = []
    for group, mark in (",", "."), (".", ","):
        is_grouped = re.fullmatch(_GROUPED.format(re.escape(group), re.escape(mark)), bare)
        digits = (bare.replace(group, "") if is_grouped else bare).replace(mark, ".")
        if (is_grouped or group not in bare) and re.fullmatch(_PLAIN, digits) and math.isfinite(float(digits)):
            found.append(Decimal(digits).scaleb(scale))
    return found


def _last_digit(figure: Decimal) -> Decimal:
    return Decimal(1).scaleb(int(figure.as_tuple().exponent))
