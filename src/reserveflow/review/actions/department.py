"""Selected standards, inflation, and the weights of the ULAE estimates."""

from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.actions.selection import with_weight
from reserveflow.review.actions.work import PendingChange, action
from reserveflow.review.editing.keys import Keys
from reserveflow.review.figures import rows
from reserveflow.review.segment import Segment
from reserveflow.tables.ulae import ULAE_ESTIMATES


@action
def select_standard(work: PendingChange, band: str, text: str) -> str:
    standard = work.number(text, "amount")
    if standard is not None and standard <= 0:
        raise Refusal("A standard is a cost above zero. Leave it blank for the measured one.")
    work.keys["study", "selected", band] = standard
    return f"standard for {band}"


@action
def set_inflation(work: PendingChange, whole_book: bool, text: str) -> str:
    """A segment with none of its own has that of all segments."""
    rate = work.number(text, "rate")
    if rate is not None and not -0.5 < rate < 1:
        raise Refusal("Yearly inflation lies between −50% and 100%.")
    own = Keys(work.keys.given, None if whole_book else work.segment.name, inherits=False)
    own["ulae", "inflation"] = rate
    work.keys.given = own.given
    return "inflation"


def ulae_weights(segment: Segment) -> dict[str, float]:
    """As they were typed, or else the shares."""
    found = rows(segment.figures.ulae.get(segment.name), ULAE_ESTIMATES)
    given = segment.figures.book.ulae[segment.name].selected
    return given or {row["estimate"]: round(row["weight"] or 0, 4) for row in found}


@action
def set_ulae_weight(work: PendingChange, estimate: str, text: str) -> str:
    path = ("ulae", "selected")
    work.keys[path] = with_weight(work, path, ulae_weights(work.segment), estimate, text) or None
    return "ULAE weights"


@action
def select_ulae(work: PendingChange, estimate: str) -> str:
    work.keys["ulae", "selected"] = {estimate: 1}
    return f"{estimate} for ULAE"
