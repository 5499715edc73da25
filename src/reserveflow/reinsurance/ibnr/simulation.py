"""The whole programme applied to each draw of the gross reserve.

A draw of a segment's reserve is taken apart into chance in its large claims, a common error in the size of all claims,
and a remainder that falls on the pools. So each draw's claims add up to that draw, and gross = ceded + net in it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from reserveflow.reinsurance.gross import Gross
from reserveflow.reinsurance.history import History, blocks
from reserveflow.reinsurance.ibnr.outcomes import Outcomes, generator
from reserveflow.reinsurance.ibnr.projection import Projection
from reserveflow.reinsurance.terms import Cession, Ints, quotient, summing
from reserveflow.triangles.triangle import Floats

TIMES = 12  # future dates at which the treaties are applied, to find when they pay


@dataclass(frozen=True, eq=False)
class Draws:
    """By segment: the normal `scores` of its gross loss reserve, and the `deviations` of [loss, DCC] × draws from
    their means, on the treaties' subject."""

    count: int
    scores: Mapping[str, Floats]
    deviations: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Trials:
    """The `unpaid` amounts of the `projection`'s rows that are `live`, by draw. Other rows pay what is `expected`."""

    projection: Projection
    expected: Floats
    live: Ints
    unpaid: Floats
    narrow: list[str] = field(default_factory=list)  # segments whose large claims vary more than their gross range

    @cached_property
    def cell(self) -> Ints:
        return self.projection.history.ledger.cell[self.projection.source]

    def cessions(self, draws: Ints, paid_share: Floats | float = 1.0) -> Iterator[tuple[Ints, Cession, Floats]]:
        """Block by block of draws: their places in `draws`, and each treaty's cession."""
        for block in blocks(len(draws), len(self.cell)):
            places = np.arange(len(draws))[block]
            unpaid = self.expected[..., None].repeat(len(places), axis=2)
            unpaid[:, self.live] = self.unpaid[..., draws[block]]
            unpaid *= paid_share
            for cession, ceded in self.projection.cessions(unpaid):
                yield places, cession, ceded


def trials_of(
    history: History,
    gross: Gross,
    outcomes: Outcomes,
    expected: Floats,
    draws: Draws,
    threshold: float,
    payment_month: Floats,
    added: Mapping[str, Floats],
    seed: int,
) -> Trials:
    """`expected` is each ledger row's mean unpaid amount, and `threshold` the size from which a claim is large."""
    ledger, count = history.ledger, draws.count
    live, unpaid, slots, narrow = [], [], list[Ints](), []
    for segment, place in gross.places.items():  # in this order, unreported claims of one date use up an annual limit
        cells, random = gross.segments[segment], generator(seed, "trials", place)
        inside = (ledger.cell >= cells.start) & (ledger.cell < cells.stop)
        pools, own = np.flatnonzero(inside & (ledger.rows["occurrence"] < 0)), np.flatnonzero(inside[outcomes.rows])
        rows = outcomes.rows[own]
        paths = outcomes.unpaid[:, own[:, None], random.integers(outcomes.unpaid.shape[2], size=(len(own), count))]
        from_pool, grown = _grown(outcomes, pools, count, random)
        source, large = np.append(rows, from_pool), np.concatenate([paths, grown], axis=1)
        known = np.append(ledger.paid[0, rows], np.zeros(len(from_pool)))[:, None]

        origin, origins = ledger.cell[source] - cells.start, cells.stop - cells.start
        excess = summing(origin, origins) @ np.maximum(known + large[0] - threshold, 0)
        deviation, size = draws.deviations[segment], np.abs(gross.reserve[0, cells]).sum()
        order, error = _coupled(excess.sum(axis=0), draws.scores[segment], deviation[0].std(), size, random)
        narrow += [segment] if excess.sum(axis=0).std() > 1.25 * deviation[0].std() > 0 else []
        large = large[..., order] * error
        excess = (excess - excess.mean(axis=1, keepdims=True))[:, order]

        by_origin = np.array([
            excess + _by_origin(deviation[0] - excess.sum(axis=0), gross, cells, excess.var(axis=1), random),
            _weights(np.abs(gross.reserve[1, cells]))[:, None] * deviation[1],
        ])  # fmt: skip
        in_pools = by_origin[:, ledger.cell[pools] - cells.start] * ledger.rows["share"].to_numpy()[pools, None]
        beyond = large - np.append(expected[:, rows], np.zeros((2, len(from_pool))), axis=1)[..., None]
        to_pools = summing(np.searchsorted(pools, ledger.rows["pool"].to_numpy()[source]), len(pools))
        in_pools += expected[:, pools, None] - [to_pools @ each for each in beyond]
        live += [pools, rows, len(ledger.rows) + sum(map(len, slots)) + np.arange(len(from_pool))]
        unpaid += [in_pools, large]
        slots.append(from_pool)
    source = np.concatenate([np.arange(len(ledger.rows)), *slots])
    new = np.arange(len(source)) >= len(ledger.rows)
    projection = Projection(history, history.treaties, source, new, payment_month, added)
    return Trials(projection, expected[:, source] * ~new, np.concatenate(live), np.concatenate(unpaid, axis=1), narrow)


def _grown(outcomes: Outcomes, pools: Ints, count: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """A Poisson number of claims grows out of each pool. Each takes a row, which is empty in draws that have fewer."""
    sources, amounts = [np.zeros(0, int)], list[Floats]([np.zeros((2, 0, count))])
    for pool in pools[np.isin(pools, outcomes.pool)]:
        at = np.flatnonzero(outcomes.pool == pool)
        running = outcomes.expected[at].cumsum()
        claims = random.poisson(running[-1], count)
        filled = np.arange(claims.max())[:, None] < claims
        # One from each of equal slices of the distribution, so that a rare size comes up as often as it should.
        spread = random.permutation(np.arange(filled.sum()) + random.random(filled.sum())) / max(filled.sum(), 1)
        sizes = np.zeros((2, *filled.shape))
        sizes[:, filled] = outcomes.sizes[:, at[np.searchsorted(running, spread * running[-1]).clip(max=len(at) - 1)]]
        sources.append(np.full(len(filled), pool))
        amounts.append(sizes)
    return np.concatenate(sources), np.concatenate(amounts, axis=1)


def _coupled(
    excess: Floats, scores: Floats, std_error: float, reserve: float, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """Which trial of large claims goes with each gross draw, and the draw's factor on the size of every claim.

    The gross score is the sum of two independent ones, in the proportions of the variance that each explains.
    """
    chance = min(float(quotient(excess.std(), std_error)), 1.0)
    rest, other = np.sqrt(1 - chance**2), random.standard_normal(len(scores))
    order = np.argsort(excess, kind="stable")[np.argsort(np.argsort(chance * scores + rest * other))]
    sigma = np.sqrt(np.log1p(quotient(rest * std_error, reserve) ** 2))
    factor = np.exp(sigma * (rest * scores - chance * other))
    return order, factor / factor.mean()


def _by_origin(total: Floats, gross: Gross, cells: slice, explained: Floats, random: np.random.Generator) -> Floats:
    """A segment's deviations as origins × draws, with one correlation that gives each origin its own standard error."""
    errors = np.sqrt((gross.std_error[cells] ** 2 - explained).clip(0))
    apart, together = (errors**2).sum(), errors.sum() ** 2
    correlation = np.clip(quotient(total.var() - apart, together - apart), 0, 1)
    own = errors[:, None] * np.sqrt(1 - correlation) * random.standard_normal((len(errors), len(total) // 2))
    own = np.hstack([own, -own])
    shares = _weights(errors if errors.any() else np.abs(gross.reserve[0, cells]))
    return np.asarray(own + shares[:, None] * (total - own.sum(axis=0)))


def _weights(sizes: Floats) -> Floats:
    return sizes / sizes.sum() if sizes.any() else np.full(len(sizes), 1 / len(sizes))


@dataclass(frozen=True, eq=False)
class Simulated:
    """One treaty's ultimate cessions. `by_row` is their mean, and `by_cell` is [loss, DCC] × cells × draws.

    `unlimited` is the same without aggregate terms. `used`, at the base index, and `reinstatement` are treaty
    years × draws.
    """

    by_row: Floats
    by_cell: Floats
    unlimited: Floats
    used: Floats
    reinstatement: Floats


def simulate(trials: Trials, cells: int) -> dict[str, Simulated]:
    projection, count, results = trials.projection, trials.unpaid.shape[2], {}
    rows = len(projection.history.ledger.rows)
    for places, cession, ceded in trials.cessions(np.arange(count)):
        cover, treaty = cession.cover, cession.cover.treaty
        if treaty.name not in results:
            shapes = [(2, rows), *[(2, cells, count)] * 2, *[(len(cover.years) - 1, count)] * 2]
            results[treaty.name] = Simulated(*map(np.zeros, shapes))
        result, to_cells = results[treaty.name], summing(trials.cell[cover.rows], cells)
        for kind in range(2):
            result.by_row[kind] += np.bincount(projection.source[cover.rows], ceded[kind].sum(axis=1), rows) / count
        result.by_cell[..., places] = [to_cells @ each for each in ceded]
        if treaty.kind == "excess":
            unlimited = cession.ceded(aggregates=False) if treaty.is_aggregate else ceded
            result.unlimited[..., places] = [to_cells @ each for each in unlimited]
        result.used[:, places] = cover.to_years @ cession.used
        result.reinstatement[:, places] = cession.reinstatement_premium()
    return results


def paid_by(trials: Trials, gross: Gross, ceded_paid: Mapping[str, Floats], worst_last: Ints) -> dict[str, Floats]:
    """By treaty, the share of its reserve that is paid by each period's end: [loss, DCC] × cells × periods.

    Every claim is paid at its origin's pace, and a treaty pays only once the claim has passed its retention.
    """
    periods, cells = len(gross.period_ends), len(gross.cells)
    times = (
        np.unique(np.geomspace(1, periods, TIMES).round().astype(int) - 1) if periods > TIMES else np.arange(periods)
    )
    stride = max(min(TIMES * 2, len(worst_last) // 20), 1)
    draws = worst_last[stride // 2 :: stride]
    ceded = {name: -paid[..., None].repeat(len(times), axis=2) for name, paid in ceded_paid.items()}
    for place, time in enumerate(times):
        for _, cession, amounts in trials.cessions(draws, gross.paid_by[:, trials.cell, time, None]):
            for total, each in zip(ceded[cession.cover.treaty.name], amounts.sum(axis=2), strict=True):
                total[:, place] += np.bincount(trials.cell[cession.cover.rows] + 1, each, cells + 1)[1:] / len(draws)
    # Between those dates, its lag behind the gross payments is interpolated.
    between = np.array([np.interp(np.arange(periods), times, row) for row in np.eye(len(times))])
    shares = {}
    for name, amounts in ceded.items():
        share = quotient(amounts, amounts[..., -1:])
        share = (quotient(share, gross.paid_by[..., times]) @ between) * gross.paid_by
        sound = (np.abs(amounts[..., -1]) > 0.01) & (share.min(axis=2) > -0.05) & (share.max(axis=2) < 1.05)
        shares[name] = np.where(sound[..., None], share, gross.paid_by)
    return shares
