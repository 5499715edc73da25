"""What can be wrong with a programme as a whole."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import groupby, product

from reserveflow.findings import Finding, Note
from reserveflow.options import unknown
from reserveflow.reinsurance.treaty import Treaty
from reserveflow.wording import listed

warning, error = (partial(Finding, severity, "reinsurance") for severity in ("warning", "error"))
assumed = partial(Note, "assumed", "reinsurance")


def named(treaties: Sequence[Treaty]) -> str:
    return listed(repr(each.name) for each in treaties)


def by_rank(treaties: Sequence[Treaty]) -> list[list[Treaty]]:
    """In inuring order, and within a rank from the lowest layer up."""
    ordered = sorted(treaties, key=lambda each: (each.order, each.attachment, each.start, each.name))
    return [list(equals) for _, equals in groupby(ordered, key=lambda each: each.order)]


def over_ceded(treaties: Sequence[Treaty]) -> str | None:
    """The message for treaties of one rank that together take more than the whole of some part of a loss."""
    segments = sorted({segment for each in treaties for segment in each.segments or ()}) or [""]
    for equals, segment in product(by_rank(treaties), segments):
        rivals = [each for each in equals if each.covers(segment)]
        mixed = len({each.basis for each in rivals}) > 1
        for day in sorted({each.period[0] for each in rivals}):
            in_force = [each for each in rivals if _reaches(each, day, mixed)]
            kinds = groupby(sorted(in_force, key=_axis), key=_axis)
            takers = [each for _, alike in kinds for each in _most_crowded(list(alike))]
            if (share := sum(each.share for each in takers)) > 1 + 1e-9:
                where = f" in {segment}" if segment else ""
                return (
                    f"treaties {named(takers)} together cede {share:.1%} of the same losses{where}. Correct their "
                    "layers, dates or placed shares, or give a lower `rank` to the one that applies first"
                )
    return None


def _reaches(treaty: Treaty, day: date, mixed: bool) -> bool:
    """Beside a treaty on another basis, one on risks attaching runs on until its last yearly policy expires."""
    first, end = treaty.period
    run_off = 365 if mixed and treaty.basis == "risks_attaching" else 0
    return first <= day and (day - end).days < run_off


def _axis(treaty: Treaty) -> str:
    """Layers can be stacked only with others whose terms measure the same thing."""
    return "occurrence" if treaty.kind in ("quota_share", "excess") else f"{treaty.kind} {treaty.on_premium}"


def _most_crowded(treaties: list[Treaty]) -> list[Treaty]:
    """Those that share the part of a loss of which most is ceded."""
    crowds = []
    for point in sorted({each.attachment for each in treaties}):
        here = [each for each in treaties if 0 <= point - each.attachment < each.width]
        if len({(each.kind, each.attachment, each.width, each.start) for each in here}) > 1:
            crowds.append(here)
        else:  # one layer, whose later losses a second treaty may take over
            for used in sorted({each.aggregate_deductible for each in here}):
                crowds.append([each for each in here if 0 <= used - each.aggregate_deductible < each.yearly_limit])
    return max(crowds, key=lambda crowd: sum(each.share for each in crowd))


def programme_findings(treaties: Sequence[Treaty], segments: Collection[str], as_of: date) -> Iterator[Finding]:
    for treaty in treaties:
        for segment in treaty.segments or ():
            if segment not in segments:
                yield error(
                    "unknown_segment", f"Treaty {treaty.name!r} names an {unknown('segment', segment, segments)}"
                )
    gaps: dict[str, list[str]] = {}
    for segment in sorted(segments):
        covering = [each for each in treaties if each.covers(segment) and each.start <= as_of]
        for gap in dict.fromkeys([*_gaps_between_layers(covering), *_gaps_in_time(covering, as_of)]):
            gaps.setdefault(gap, []).append(segment)
    for gap, affected in gaps.items():
        yield warning("gap_in_cover", f"{gap}, in {listed(affected)}. Those losses stay net: check that this is meant.")


def _gaps_between_layers(treaties: Sequence[Treaty]) -> Iterator[str]:
    for equals in by_rank([each for each in treaties if each.kind == "excess"]):
        for day in sorted({day for each in equals for day in each.period}):
            tower = [each for each in equals if _reaches(each, day, mixed=False)]
            for place, upper in enumerate(tower[1:], 1):
                lower = max(tower[:place], key=lambda each: each.top)
                if lower.top < upper.attachment:
                    between = named([lower, upper])
                    yield f"No layer covers {lower.top:,.0f} to {upper.attachment:,.0f}, between {between}"


def _gaps_in_time(treaties: Sequence[Treaty], as_of: date) -> Iterator[str]:
    for treaty in treaties:
        if treaty.is_retroactive or not treaty.end or treaty.end > as_of:
            continue
        alike = [each for each in treaties if each.kind == treaty.kind]
        if not any(_reaches(each, treaty.end, mixed=False) for each in alike):
            resumes = min((each.start for each in alike if each.start > treaty.end), default=None)
            last = resumes - timedelta(1) if resumes else as_of
            yield f"No {treaty.kind.replace('_', ' ')} treaty follows {treaty.name!r} from {treaty.end} to {last}"
