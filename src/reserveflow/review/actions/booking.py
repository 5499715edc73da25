"""Setting a margin."""

from typing import Literal

from reserveflow.booking.settings import MARGIN_KEYS
from reserveflow.review.actions.work import PendingChange, action


@action
def set_margin(
    work: PendingChange, whole_book: bool, key: Literal["margin", "margin_amount", "percentile"], text: str
) -> str:
    """One key replaces the others. A company's margin that is cleared becomes nil, since that is a decision too."""
    value = work.number(
        text.removesuffix("%") if key == "percentile" else text, "rate" if key == "margin" else "amount"
    )
    work.keys.segment = None if whole_book else work.segment.name
    if value is not None or work.keys["booking", key] is not None:
        changed: dict[str, float] = {key: value} if value is not None else {"margin": 0} if whole_book else {}
        for name in MARGIN_KEYS:
            work.keys["booking", name] = changed.get(name)
    return "the company’s margin" if whole_book else f"margin of {work.segment.name}"
