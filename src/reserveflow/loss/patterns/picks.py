"""Factors picked by hand, laid over the averages. A pick keeps its own ages, whatever the triangle's are today."""

from itertools import pairwise

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.patterns.judgment import DevelopmentOptions, age_span
from reserveflow.loss.patterns.link_ratios import LinkRatios
from reserveflow.loss.patterns.pattern import Pattern, parts_between
from reserveflow.loss.patterns.tails import extended, run_off
from reserveflow.triangles.triangle import Floats

Picks = dict[tuple[int, int], float]


def lapsed_picks(links: LinkRatios, options: DevelopmentOptions) -> dict[str, str]:
    """The spans of those that no longer apply, each with the cause."""
    lapsed, evidence = {}, (links.used & ~links.put_back).sum(axis=0) > 0
    for span, pick in options.factors.items():
        crossed = parts_between(links.ages, *age_span(span))[0] > 0
        if pick.is_held and crossed.any() and evidence[crossed].all():
            lapsed[span] = "It was held while no link ratio counted at these ages. Some count again."

    def standing(span: str) -> tuple[object, bool]:
        return options.factors[span].set_at or links.triangle.as_of, set(age_span(span)) <= set(links.ages)

    kept: list[str] = []
    for span in sorted(options.factors.keys() - lapsed.keys(), key=lambda span: (standing(span), span), reverse=True):
        start, end = age_span(span)
        rival = next((each for each in kept if age_span(each)[0] < end and age_span(each)[1] > start), None)
        if rival and standing(rival) == standing(span):
            raise CannotFit(f"the factors {span} and {rival} overlap; keep one")
        lapsed |= {span: f"The later pick for {rival} replaces it."} if rival else {}
        kept += [] if rival else [span]
    return lapsed


def picks_in_force(links: LinkRatios, options: DevelopmentOptions) -> Picks:
    lapsed = lapsed_picks(links, options)
    return {age_span(span): pick.factor for span, pick in options.factors.items() if span not in lapsed}


def with_picks(
    links: LinkRatios, factors: Floats, picks: Picks, options: DevelopmentOptions, benchmark: Pattern | None
) -> tuple[Floats, Floats]:
    """The ages at which the pattern is fixed, and the factors between them.

    What lies between a pick and the triangle's ages is read from the averaged pattern.
    """
    ages, months, tail = links.ages.astype(float), links.triangle.origin_months, options.tail
    tail_from = tail.from_age_months if tail else None
    if not picks and not tail_from:
        return ages, factors
    free = {age for age in ages if not any(start < age < end for start, end in picks)}
    fixed = free | {age for span in picks for age in span}
    if tail and tail_from and (tail.factor is not None or tail_from < max(fixed)):
        fixed = {age for age in fixed if age < tail_from} | {tail_from}

    finite = np.where(np.isfinite(factors), factors, 1.0)
    if not links.triangle.by_month:  # then nothing parts the excluded movement from the rest of its ratio
        for (start, end), factor in picks.items():
            for step in np.flatnonzero(links.put_back.any(axis=0) & (parts_between(ages, start, end)[0] > 0)):
                finite[step] = factor ** ((ages[step + 1] - ages[step]) / (end - start))
    beyond = run_off(Pattern.from_factors(ages, finite, months), (tail.factor if tail else None) or 1.0)
    averaged = extended(ages, finite, beyond, months)
    measured = _by_month(links, averaged, {age for span in picks for age in span} - set(ages))

    def developed(age: float) -> float:
        return measured[age] if age in measured else float(averaged.at(age))

    def between(start: float, end: float) -> float:
        if benchmark and (start >= ages[-1] or end <= ages[0]):
            return float(benchmark.factor(start, end))
        crossed = factors[parts_between(ages, start, end)[0] > 0]
        if np.isnan(crossed).any() or start < ages[0] or end - max(start, ages[-1]) >= months:
            return np.nan
        return np.inf if np.isinf(crossed).any() else developed(end) / developed(start)

    knots, steps = [min(fixed)], []
    for start, end in pairwise(sorted(fixed)):
        pick, inner = picks.get((int(start), int(end))), [age for age in ages if start < age < end]
        if pick and inner and all(age in measured or age in ages for age in (start, end)):
            knots += [*inner, end]
            steps += _shared_out(pick, np.array(knots[-len(inner) - 2 :]), [*map(developed, (start, *inner, end))])
        else:
            knots, steps = [*knots, end], [*steps, pick or between(start, end)]
    return np.array(knots, dtype=float), np.array(steps)


def _by_month(links: LinkRatios, averaged: Pattern, wanted: set[int]) -> dict[float, float]:
    """The share developed at ages between the triangle's, where the origins behind each average show it."""
    triangle, ages, found = links.triangle, links.ages, dict[float, float]()
    for age in sorted(each for each in wanted if triangle.by_month and each < ages[-1]):
        step = int(np.searchsorted(ages, age)) - 1
        if step < 0:
            rows, points = np.isfinite(triangle.at_age(ages[0])), np.array([age, ages[0]])
        else:
            rows = (links.used if links.used[:, step].any() else links.known)[:, step]
            points = np.array([ages[step], age, ages[step + 1]])
        amounts = np.array([triangle.at_age(int(each))[rows].sum() for each in points])
        if (amounts * np.sign(amounts[-1]) > 0).all():
            whole = float(averaged.factor(ages[step], ages[step + 1])) if step >= 0 else amounts[1] / amounts[0]
            found[age] = float(averaged.at(points[-1])) / _shared_out(whole, points, amounts)[-1]
    return found


def _shared_out(factor: float, ages: Floats, amounts: Floats | list[float]) -> list[float]:
    """A factor in parts between some ages. Each is the book's own, and bears the difference as far as it moves."""
    own = np.diff(np.log(np.abs(amounts)))
    moves = np.abs(own) + 1e-9 * np.diff(ages)
    return list(np.exp(own + (np.log(factor) - own.sum()) * moves / moves.sum()))
