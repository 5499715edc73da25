"""Each treaty's method, and the ultimate cession that it gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reserveflow.findings import Finding, misstatement
from reserveflow.reinsurance.history import History
from reserveflow.reinsurance.ibnr.frequency_severity import after_aggregates
from reserveflow.reinsurance.ibnr.simulation import Simulated
from reserveflow.reinsurance.programme import by_rank, named
from reserveflow.reinsurance.terms import quotient, summing
from reserveflow.reinsurance.treaty import Method, Treaty
from reserveflow.triangles.triangle import Floats


def choose_method(treaty: Treaty, treaties: Sequence[Treaty]) -> tuple[Method, str]:
    """The method, and why."""
    inuring = after_aggregates(treaty, treaties) if treaty.by_occurrence else []
    if inuring and treaty.method in (None, "frequency_severity"):
        return "simulation", f"It applies to what {named(inuring)} leaves, which depends on all of a year's claims."
    if treaty.method:
        return treaty.method, treaty.reason or "The book chooses it."
    if treaty.is_aggregate:
        return "simulation", "Its terms apply to a total, so its mean cost is not its cost at the mean."
    if treaty.by_occurrence:
        return "frequency_severity", (
            "It pays on a few large claims, which are too sparse to develop in a triangle. Open claims are developed "
            "one by one, and unreported ones come from a size curve."
        )
    return "ceded_ratio", "A fixed share of each loss is the same share of the IBNR, origin by origin."


def method_findings(
    treaty: Treaty, history: History, ultimate: Mapping[str, Floats], expected: Mapping[str, Floats]
) -> Iterator[Finding]:
    """Where the book's own choice of method is known to mislead. `expected` is what the default method gives."""
    ledger = history.ledger
    in_segments = ledger.rows["segment"].map(treaty.covers).to_numpy(bool) & (ledger.cell >= 0)
    alike = [each for each in history.treaties if (each.order, each.retention) == (treaty.order, treaty.retention)]
    covered = np.any([history.year[each.name] >= 0 for each in alike], axis=0)
    if treaty.method == "ceded_ratio" and treaty.kind == "excess":
        fault = "takes its share of losses to date as its share of IBNR, though an excess layer's losses emerge late"
    elif treaty.method == "net_triangles" and not covered[in_segments].all():
        fault = "does not cover every origin, so its net triangle mixes years with and without it"
    elif treaty.method == "net_triangles" and ledger.rows["event"].notna()[in_segments].any():
        fault = "is valued on a net triangle, which holds the events and would develop them like other claims"
    else:
        return
    if abs(change := (expected[treaty.name] - ultimate[treaty.name])[:, in_segments].sum()) >= 0.5:
        message = f"Treaty {treaty.name!r} {fault}. Remove its `method`, which changes its reserve by {change:+,.0f}."
        yield misstatement("ceded_method", message, at_stake=change)


def on_pools(history: History, treaty: Treaty, by_cell: Floats, alike: Sequence[Treaty] = ()) -> Floats:
    """Amounts by cell as amounts on the pools that a treaty covers. It shares them with any that are `alike`."""
    ledger = history.ledger
    pools = (ledger.rows["share"].to_numpy() + 1e-12) * (ledger.rows["occurrence"].to_numpy() < 0) * (ledger.cell >= 0)
    own, *others = (pools * (history.year[each.name] >= 0) * each.placed for each in (treaty, *alike))
    whole = np.bincount(ledger.cell + 1, sum(others, own), by_cell.shape[-1] + 1)
    return np.asarray(by_cell[:, ledger.cell] * quotient(own, whole[ledger.cell + 1]))


@dataclass(frozen=True, eq=False)
class Evidence:
    """By treaty, as [loss, DCC] × the ledger's rows: ceded `incurred`, and ultimates by each method that was run."""

    incurred: Mapping[str, Floats]
    expected: Mapping[str, Floats]
    netted: Mapping[str, Floats]
    simulated: Mapping[str, Simulated]


def ultimates(history: History, unpaid: Floats, cells: int, evidence: Evidence) -> dict[str, Floats]:
    """By treaty and row. In inuring order, because a quota share takes its part of the IBNR that the others leave."""
    ledger, found = history.ledger, {}
    to_cells = summing(ledger.cell, cells).T
    incurred, ibnr = ledger.paid + ledger.case, unpaid - ledger.case
    for equals in by_rank(history.treaties):
        for treaty in equals:
            name, (method, _) = treaty.name, choose_method(treaty, history.treaties)
            if method == "ceded_ratio":
                covered, kinds = history.year[name] >= 0, np.array([[1.0], [treaty.dcc != "excluded"]])
                share = quotient(evidence.incurred[name][0] @ to_cells, (incurred[0] * covered) @ to_cells)[ledger.cell]
                if not treaty.by_occurrence:
                    share[:] = (treaty.ceded or 0.0) * treaty.placed
                found[name] = evidence.incurred[name] + ibnr * share * covered * kinds
            elif method == "frequency_severity":
                found[name] = evidence.expected[name]
            elif method == "net_triangles":
                found[name] = evidence.netted[name]
            else:
                simulated = evidence.simulated[name]
                found[name] = simulated.by_row
                if treaty.kind == "excess" and not after_aggregates(treaty, history.treaties):
                    noise = _sampling_error(simulated, evidence.expected[name] @ to_cells)
                    found[name] = simulated.by_row - on_pools(history, treaty, noise)
        for treaty in equals:
            incurred = incurred - evidence.incurred[treaty.name]
            ibnr = ibnr - (found[treaty.name] - evidence.incurred[treaty.name])
    return found


def _sampling_error(simulated: Simulated, expected: Floats) -> Floats:
    """The layer's mean before aggregate terms is known exactly, which shows how far off the draws' mean is."""
    before, after = (each - each.mean(axis=2, keepdims=True) for each in (simulated.unlimited, simulated.by_cell))
    variance = (before**2).sum(axis=2)
    # With no variation in the draws, what counts is whether the aggregate terms let the layer's losses through.
    passing = np.isclose(simulated.unlimited, simulated.by_cell).all(axis=2)
    slope = np.where(variance > 1e-6, quotient((before * after).sum(axis=2), variance), passing).clip(0, 1)
    return np.asarray(slope * (simulated.unlimited.mean(axis=2) - expected))
