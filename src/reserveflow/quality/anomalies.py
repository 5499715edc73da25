"""Something odd in the data, with how far it would move the reserve."""

from dataclasses import dataclass

from reserveflow.wording import amount

# Below this share of a segment's reserve, an oddity is not worth the reader's attention.
MATERIAL = 0.05


@dataclass(frozen=True)
class Anomaly:
    """`stake` is roughly how far the reserve would move if the data were mended, or 0 if that cannot be said."""

    rule: str
    text: str
    segment: str = ""
    file: str = ""
    line: int | None = None
    stake: float = 0.0
    of_incurred: bool = False

    @property
    def summary(self) -> str:
        return f"{self.segment}, {self.text}" if self.segment else self.text

    @property
    def example(self) -> str:
        place = f"{self.file} line {self.line}" if self.line else self.file
        return f"{place}: {self.summary}" if place else self.summary


def times(ratio: float) -> str:
    """As in "it is 10 times the rest", or "it is 1/1,000 of the rest"."""
    size = float(f"{max(ratio, 1 / ratio):.2g}")
    return f"{amount(size)} times" if ratio >= 1 else f"1/{amount(size)} of"
