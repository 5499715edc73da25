"""What the company's total of one kind, or its range, would leave out."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from reserveflow.company.aggregation import Reserve
from reserveflow.findings import Finding, Note, misstatement
from reserveflow.wording import listed

NAMES = {"loss": "loss", "dcc": "DCC", "ulae": "ULAE"}


def no_total(kind: str, failed: Sequence[str]) -> Finding:
    message = (
        f"There is no company {NAMES[kind]} total, because {listed(map(repr, failed), 10)} has no selected reserve. "
        "The findings of each such segment give the cause."
    )
    return Finding("error", "totals", "company_total_incomplete", message, count=len(failed))


def left_out(kind: str, absent: Collection[str], reserves: Mapping[str, Sequence[Reserve]]) -> Iterator[Finding]:
    """The segments that have no reserve of a kind that others have.

    Expenses are sized by their ratio to the loss reserve in those other segments.
    """
    losses = {part.segment: abs(part.amount) for part in reserves.get("loss", ())}
    base = sum(losses.get(part.segment, 0.0) for part in reserves[kind])
    ratio = sum(part.amount for part in reserves[kind]) / base if base else 0.0
    for segment in sorted(absent):
        stake = ratio * losses.get(segment, 0.0)
        if losses.get(segment) == 0:
            continue  # nothing is left to handle or defend
        size = f" At the other segments' rate, it would be about {stake:,.0f}." if stake else ""
        message = (
            f"The company {NAMES[kind]} total leaves out {segment!r}, which lacks the data for a {NAMES[kind]} "
            f"reserve.{size} Supply that data, and check that every table spells the segment alike."
        )
        yield misstatement("segment_not_in_total", message, segment=segment, at_stake=stake)


def with_ranges(kind: str, parts: Sequence[Reserve]) -> tuple[list[Reserve], list[Note]]:
    """A reserve with no standard error is as uncertain, in proportion, as the other segments' are on average."""
    ranged = [part for part in parts if part.std_error is not None]
    if not ranged:
        message = f"No selected {NAMES[kind]} reserve has a range, so the total has none."
        return list(parts), [Note("skipped", "company range", message)]
    size = sum(abs(part.amount) for part in ranged)
    share = sum(part.std_error or 0.0 for part in ranged) / size if size else 0.0
    message = (
        f"The selected {NAMES[kind]} reserve has no standard error of its own. In the company's range it is given "
        f"one of {share:.0%} of the reserve, which is the average of the other segments."
    )
    notes = [Note("assumed", "company range", message, part.segment) for part in parts if part not in ranged]
    return [
        part if part in ranged else replace(part, std_error=share * abs(part.amount), borrowed=True) for part in parts
    ], notes
