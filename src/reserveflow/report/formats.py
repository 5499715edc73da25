"""How numbers, dates and origin periods read."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal, Self, get_args

from reserveflow.report.settings import ReportSettings

# An amount is in the report's units. A price is in whole currency with cents, and a `whole` is one without them.
Numeric = Literal["amount", "price", "whole", "count", "number", "factor", "figure", "percent", "change"]
Kind = Numeric | Literal["text", "code", "date", "origin", "flag"]
NUMERIC = frozenset(get_args(Numeric))

SIZES = {"ones": 1, "thousands": 1_000, "millions": 1_000_000}
# Spelled out, because strftime follows the machine's locale and a report must not.
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
ACRONYMS = {"ulae": "ULAE", "ibnr": "IBNR", "dcc": "DCC"}
METHODS = {
    "bornhuetter_ferguson": "Bornhuetter-Ferguson",
    "cape_cod": "Cape Cod",
    "clark": "Clark’s growth curve",
    "conger_nolibos": "Conger-Nolibos",
    "adaptive": "Adaptive default",
    "adaptive_projection": "Projection restated for changes",
    "claim_model": "Claim by claim",
    "csr": "Changing settlement rate",
    "frequency_severity": "Frequency-severity",
    "glm": "GLM",
    "mango_allen": "Mango-Allen",
    "recent_cape_cod": "Cape Cod on recent factors",
    "recent_development": "Chain ladder on recent factors",
    "munich": "Munich chain ladder",
}


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def figure(value: float) -> str:
    """A number of any size, to four significant digits or to the unit."""
    return number(value, min(10, max(0, 3 - math.floor(math.log10(abs(value))))) if value else 0)


def percent(share: float, decimals: int = 1) -> str:
    return f"{number(100 * share, decimals)}%"


def change(share: float) -> str:
    """A change of over ten times comes from a base of nearly nothing, and its digits would say no more."""
    if abs(share) >= 10:
        return "over +999%" if share > 0 else "under −999%"
    return ("+" if share >= 0.0005 else "") + percent(share)


def words(name: str) -> str:
    """One of our own snake_case names as a label."""
    text = " ".join(ACRONYMS.get(word, word) for word in name.split("_"))
    return text[:1].upper() + text[1:]


def method_name(method: str) -> str:
    return METHODS.get(method) or words(method)


def setting(key: str, value: str) -> str:
    """A value of `book.toml` as a report may show it. A list or a table comes as JSON, and is put into words."""
    try:
        return _setting(key, json.loads(value) if value.startswith(("[", "{")) else value)
    except json.JSONDecodeError:  # the user's own text
        return _setting(key, value)


def _setting(key: str, value: Any, inside: bool = False) -> str:
    if value and ("claim_id" in key or ("events." in key and key.endswith(".claims"))):
        return "(claim numbers, which are in book.toml)"
    if isinstance(value, dict):
        text = "; ".join(f"{name}: {_setting(f'{key}.{name}', each, True)}" for name, each in value.items())
        return f"({text or 'with its defaults'})" if inside or not text else text
    if isinstance(value, list):
        are_lines = not inside and any(isinstance(each, dict | list) for each in value)
        items = [_setting(key, each, not are_lines or isinstance(each, list)) for each in value]
        text = ("\n" if are_lines else "; ").join(items)
        return f"({text or 'none'})" if not items or (inside and len(items) > 1) else text
    if isinstance(value, int | float) and abs(value) >= 10_000:  # so a year stays as it is
        return f"{value:,}"
    return value if isinstance(value, str) else json.dumps(value)


def ordinal(level: float) -> str:
    text = f"{level:g}"
    return text + ("th" if "." in text or 10 < level < 14 else {"1": "st", "2": "nd", "3": "rd"}.get(text[-1], "th"))


@dataclass(frozen=True)
class Style:
    """`given` is what a 1 in the inputs stands for, and `shown` what a 1 in a table stands for."""

    currency: str = ""
    given: int = 1
    shown: int = 1
    decimals: int = 0
    year_end_month: int = 12
    origin_months: int = 12

    @classmethod
    def of(cls, settings: ReportSettings, largest: float, year_end_month: int = 12, origin_months: int = 12) -> Self:
        """The book's style, in units that leave `largest` at least four digits."""
        given = SIZES[settings.amounts_in]
        size = abs(largest) * given
        fitting = max([given, *(unit for unit in SIZES.values() if size >= 5_000 * unit)])
        shown = SIZES.get(settings.units, fitting)
        decimals = 2 if 0 < size / shown < 100 else 1 if 0 < size / shown < 1_000 else 0
        return cls(settings.currency or "", given, shown, decimals, year_end_month, origin_months)

    def unscaled(self) -> Self:
        return replace(self, shown=self.given, decimals=self.decimals if self.shown == self.given else 0)

    @property
    def scale(self) -> float:
        return self.given / self.shown

    def unit(self, kind: Kind = "amount") -> str:
        """For a caption or an axis: "$ thousands". Prices are always in whole currency."""
        size = next(name for name, unit in SIZES.items() if unit == self.shown) if kind == "amount" else "ones"
        return " ".join(filter(None, [self.currency, "" if size == "ones" else size]))

    def money(self, value: float) -> str:
        """For a sentence: "$12.3 million"."""
        size = abs(value) * self.given
        unit, name = (1e9, " billion") if size >= 999.95e6 else (1e6, " million") if size >= 999_999.5 else (1, "")
        decimals = (2 if size < 10 * unit else 1) if name else 2 if 0 < size < 100 else 0
        digits = number(size / unit, decimals)
        sign = "−" if value < 0 and digits.strip("0.") else ""
        return f"{sign}{self.currency}{' ' if self.currency[-1:].isalpha() else ''}{digits}{name}"

    def between(self, low: float, high: float) -> str:
        """For a range: "$10.1 to $12.3 million"."""
        start, end = self.money(low), self.money(high)
        scale = next((word for word in (" million", " billion") if end.endswith(word)), "")
        return f"{start.removesuffix(scale)} to {end}"

    def day(self, day: date) -> str:
        return f"{day.day} {MONTHS[day.month - 1]} {day.year}"

    def origin(self, first: date) -> str:
        """2024, 2024 H2, 2024 Q3, or for a month or a fiscal period Aug 2024 or 2023/24, which need no convention."""
        if self.origin_months == 12:
            return str(first.year) if first.month == 1 else f"{first.year}/{(first.year + 1) % 100:02}"
        if self.year_end_month == 12 and self.origin_months > 1:
            return f"{first.year} {'Q' if self.origin_months == 3 else 'H'}{first.month // self.origin_months + 1}"
        return f"{MONTHS[first.month - 1][:3]} {first.year}"

    def writer(self, kind: Kind) -> Callable[[Any], str]:
        """What turns a column's values into text. Text in any column stays as it is."""
        scale = self.scale
        writers: dict[str, Callable[[Any], str]] = {
            "amount": lambda value: number(value * scale, self.decimals),
            "price": lambda value: number(value * self.given, 2),
            "whole": lambda value: number(value * self.given),
            "count": number,
            "number": lambda value: number(value, 2),
            "factor": lambda value: number(value, 3),
            "figure": figure,
            "percent": percent,
            "change": change,
            "date": lambda day: f"{day.day} {MONTHS[day.month - 1][:3]} {day.year}",
            "origin": self.origin,
            "flag": lambda value: "Yes" if value else "No",
        }
        write = writers.get(kind, str)
        return lambda value: "" if is_missing(value) else value if isinstance(value, str) else write(value)
