"""From link ratios to a selected pattern: the average, then a benchmark, then picks by hand, then the tail."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Columns, Remark, assumed, parameters, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.judgment import Benchmark, DevelopmentOptions, age_span
from reserveflow.loss.patterns.link_ratios import Ints, LinkRatios, link_ratios
from reserveflow.loss.patterns.pattern import Pattern, parts_between
from reserveflow.loss.patterns.picks import Picks, picks_in_force, with_picks
from reserveflow.loss.patterns.tails import Extension, extended, run_off, tail_after
from reserveflow.periods import exposed_months
from reserveflow.tables.loss import LOSS_FACTORS, LOSS_LINK_RATIOS, LOSS_PARAMETERS
from reserveflow.tables.loss_ratios import LOSS_OTHER_FACTORS, LOSS_OTHER_RATIOS
from reserveflow.triangles.earning import earned_share
from reserveflow.triangles.triangle import Floats, Triangle
from reserveflow.wording import in_months

REMEDY = "pick that factor in `factors`, or give a `benchmark` pattern"


def latest_ages(triangle: Triangle) -> Ints:
    return np.array(triangle.ages)[triangle.latest_index]


def end_ages(triangle: Triangle, to_age: int | None) -> Floats:
    """The age at which each origin's projection stops: its latest, if it has already reached `to_age`."""
    return np.where(triangle.current_ages < (to_age or np.inf), float(to_age or np.inf), latest_ages(triangle))


@dataclass(frozen=True, eq=False)
class Development:
    """A triangle's selected pattern. `factors` and `sources` have an entry for each step of `links`."""

    links: LinkRatios
    pattern: Pattern
    factors: Floats
    sources: list[str]
    has_tail: bool
    tail_parameters: dict[str, float]
    remarks: tuple[Remark, ...]
    pool: "Development | None" = None

    @property
    def triangle(self) -> Triangle:
        return self.links.triangle

    @cached_property
    def tail(self) -> float:
        """The factor from the triangle's last age to ultimate."""
        return float(1 / self.pattern.at(self.links.ages[-1]))

    @cached_property
    def to_ultimate(self) -> Floats:
        """The cumulative factor at each origin's latest age. Infinite where no origin had anything at that age."""
        with np.errstate(divide="ignore"):
            return 1 / self.pattern.at(latest_ages(self.triangle))

    @cached_property
    def developed(self) -> Floats:
        """The share of each origin's ultimate, for the accidents up to the valuation date, that has emerged."""
        return 1 / (self.to_ultimate * self.triangle.exposure_share)

    def ultimate(self) -> Floats:
        """The chain ladder: latest value times cumulative factor, for the accidents that have happened."""
        if np.isinf(self.to_ultimate).any():
            age = latest_ages(self.triangle)[np.isinf(self.to_ultimate)].max()
            raise CannotFit(
                f"earlier origins had nothing at age {age} and something later, so the factor from that age is "
                f"infinite; {REMEDY}, or use a method based on premium"
            )
        return self.triangle.latest * self.to_ultimate * self.triangle.exposure_share

    def tail_share(self, to_age: int | None) -> Floats:
        """The share of each ultimate that is still to come past the triangle's last age."""
        start = np.maximum(latest_ages(self.triangle), self.links.ages[-1])
        return self.pattern.at(np.maximum(start, to_age or np.inf)) - self.pattern.at(start)

    def ahead(self, until: Floats) -> Floats:
        """The part of each step (columns, the tail last) that each origin passes from its latest age to `until`.

        The tail is measured by how much of it emerges. One of exactly 1 is passed as soon as it is reached.
        """
        ages, start, whole = self.links.ages, latest_ages(self.triangle), 1 - 1 / self.tail
        first, last = np.maximum(start, ages[-1]), np.maximum(until, ages[-1])
        in_tail = (self.pattern.at(last) - self.pattern.at(first)) / whole if whole else (last > first) * 1.0
        return np.column_stack([parts_between(ages, start, until), np.clip(in_tail, 0, 1)])

    def workings(self) -> dict[str, Columns]:
        tables: dict[str, Columns] = {
            LOSS_LINK_RATIOS: self.links.columns(),
            LOSS_FACTORS: self._factor_columns(),
            LOSS_PARAMETERS: parameters(self.tail_parameters),
        }
        if self.pool:
            tables[LOSS_OTHER_RATIOS] = {"series": "pooled", **self.pool.links.columns()}
            tables[LOSS_OTHER_FACTORS] = {"series": "pooled", **self.pool._factor_columns()}
        return tables

    def _factor_columns(self) -> Columns:
        selected = np.append(self.factors, self.tail)
        beyond = "none" if not self.has_tail and self.tail == 1 else "pooled" if self.pool else "tail"
        return self.links.factor_columns(selected, [*self.sources, beyond], np.cumprod(selected[::-1])[::-1])


def develop(triangle: Triangle, options: DevelopmentOptions, pool: Development | None = None) -> Development:
    """The selected pattern, or `CannotFit` where some origin has to pass an age that nothing describes.

    `pool` is the development of the segments that a benchmark names. It holds the tail, if there is one.
    """
    links = link_ratios(triangle, options)
    benchmark: Pattern | None
    ages, months, youngest = links.ages.astype(float), triangle.origin_months, latest_ages(triangle).min()
    if pool:
        benchmark, options = pool.pattern, options.model_copy(update={"tail": None})
    else:
        benchmark = benchmark_pattern(options.benchmark, months) if options.benchmark else None
    factors, sources = _averaged(links, options, benchmark)
    picks = picks_in_force(links, options)
    knots, steps = with_picks(links, factors, picks, options, benchmark)

    # The pattern starts after the last step that has no factor, which is fine if every origin is past it.
    first = int(np.flatnonzero(np.isnan(steps)).max(initial=-1)) + 1
    if youngest < knots[first] and (knots[first] > months or first == len(steps)):
        raise CannotFit(_why_no_factor(links, knots[first - 1] if first else youngest, knots[first]))
    knots, steps = knots[first:], steps[first:]
    body = Pattern.from_factors(knots, steps, months)
    extension = Extension()
    if options.tail:
        cut_short = options.tail.from_age_months and knots[-1] < ages[-1]
        known_from = int(np.flatnonzero(np.isnan(factors)).max(initial=-1)) + 1
        evidence = Pattern.from_factors(ages[known_from:], factors[known_from:], months) if cut_short else body
        extension = tail_after(body, options.tail, evidence)
    elif benchmark:
        later = benchmark.ages[benchmark.ages > knots[-1]]
        extension = Extension(later, benchmark.factor(np.append(knots[-1], later)[:-1], later))
    pattern = extended(knots, steps, extension, months)

    has_tail = bool(options.tail or benchmark)
    if not has_tail and knots[-1] <= ages[-1]:
        _require_evidence(links, sources, picked=bool(options.factors))
    factors, sources = _read_back(ages, factors, sources, pattern, knots, picks)
    remarks = (*links.remarks, *extension.remarks, *_remarks(links, sources, pattern, options))
    if pool:
        remarks = (*remarks, *(each for each in pool.remarks if each not in remarks))
        return Development(links, pattern, factors, sources, pool.has_tail, pool.tail_parameters, remarks, pool)
    return Development(links, pattern, factors, sources, has_tail, extension.parameters, remarks)


def benchmark_pattern(benchmark: Benchmark, origin_months: int) -> Pattern:
    if benchmark.segments:
        raise CannotFit(
            "this method develops an adjusted triangle, which a pattern pooled over `segments` does not describe; "
            "give the benchmark's shares in `developed`"
        )
    ages, developed = (np.array(each, dtype=float) for each in zip(*sorted(benchmark.developed.items()), strict=True))
    factors = developed[1:] / developed[:-1]
    rest = run_off(Pattern.from_factors(ages, factors, origin_months), 1 / developed[-1])
    return extended(ages, factors, rest, origin_months)


def _averaged(links: LinkRatios, options: DevelopmentOptions, benchmark: Pattern | None) -> tuple[Floats, list[str]]:
    """The factors before any pick: NaN where there is none that can be used."""
    factors = np.where(links.averages > 0, links.averages, np.nan)
    if options.benchmark and benchmark:
        outside, weight = benchmark.factor(links.ages[:-1], links.ages[1:]), options.benchmark.weight
        if options.benchmark.developed:  # read as if accidents fell evenly, so corrected for the latest's seasons
            outside = outside * _seasonal(links)[:-1] / _seasonal(links)[1:]
        own = np.where(np.isfinite(factors), factors, outside)
        source = "pooled" if options.benchmark.segments else "benchmark"
        return weight * outside + (1 - weight) * own, [source] * len(factors)
    earned = earned_share(links.ages, links.triangle.origin_months) / _seasonal(links)
    factors = np.where(links.all_zero, earned[1:] / earned[:-1], factors)  # no development, only new accidents
    return factors, ["assumed" if zero else "computed" for zero in links.all_zero]


def _seasonal(links: LinkRatios) -> Floats:
    """At the age of an unfinished origin, the even share of its period over its actual one. Elsewhere 1."""
    triangle, age = links.triangle, links.triangle.current_ages[-1]
    return np.where(links.ages == age, earned_share(age, triangle.origin_months) / triangle.exposure_share[-1], 1.0)


def _read_back(
    ages: Floats, factors: Floats, sources: list[str], pattern: Pattern, knots: Floats, picks: Picks
) -> tuple[Floats, list[str]]:
    """The selected pattern as factors between the triangle's own ages."""
    factors, sources = factors.copy(), list(sources)
    for step, (start, end) in enumerate(pairwise(ages.astype(int).tolist())):
        if (start, end) in picks:
            factors[step], sources[step] = picks[start, end], "picked"
        elif end > knots[-1] or any(start < last and end > first for first, last in picks):
            factors[step] = pattern.factor(start, end)
            sources[step] = "tail" if start >= knots[-1] else "interpolated"
    return factors, sources


def _why_no_factor(links: LinkRatios, start: float, end: float) -> str:
    crossed = parts_between(links.ages, start, end)[0] > 0
    if (links.averages[crossed] <= 0).any():
        cause = "the cumulative amounts there change sign or fall to zero"
    elif links.used[:, crossed].any():
        cause = "the amounts there sum to zero"
    elif links.known[:, crossed].any():
        cause = "every link ratio there is left out"
    else:
        cause = "no origin is known at both ages"
    return f"there is no factor from age {start:.0f} to {end:.0f}, because {cause}; {REMEDY}"


def _require_evidence(links: LinkRatios, sources: list[str], *, picked: bool) -> None:
    triangle = links.triangle
    if links.ages[-1] < exposed_months(triangle.origin_months):
        raise CannotFit(
            f"no origin has been seen to the end of its period (the last age is {links.ages[-1]}); {REMEDY}"
        )
    if "computed" not in sources and not picked and (not sources or triangle.latest.any()):
        raise CannotFit(f"no origin shows how an amount develops from one age to the next; {REMEDY}")


def _remarks(links: LinkRatios, sources: list[str], pattern: Pattern, options: DevelopmentOptions) -> list[Remark]:
    youngest = latest_ages(links.triangle).min()
    findings: list[Remark] = []
    empty = [age for age, source in zip(links.ages, sources, strict=False) if source == "assumed" and age >= youngest]
    if empty:
        message = f"Nothing had emerged at {in_months(empty)} or the next age, so no development is assumed"
        findings.append(warning("no_development_seen", f"{message} there. To allow for some, {REMEDY}."))
    if youngest < pattern.ages[0]:
        message = f"The pattern starts at age {pattern.ages[0]:.0f} and is extrapolated back to age {youngest}."
        findings.append(warning("pattern_extrapolated", f"{message} Check the latest origin, or pick a factor for it."))
    findings += idle_picks(links.triangle, options)
    if "interpolated" in sources:
        findings.append(assumed("Selections made at other ages are interpolated to this valuation's ages."))
    return findings


def idle_picks(triangle: Triangle, options: DevelopmentOptions) -> list[Remark]:
    message = "The picked factor {} has no effect: every origin is past age {}. Correct it or remove it."
    return [
        warning("unmatched_selection", message.format(span, end))
        for span, pick in options.factors.items()
        if (end := age_span(span)[1]) <= latest_ages(triangle).min() and not pick.is_carried(triangle.as_of)
    ]


def develop_values(
    experience: Experience, measure: str, like: Triangle, values: Floats, options: DevelopmentOptions
) -> Development:
    """`develop` for values worked out from a measure and other triangles, which must reach its latest diagonal."""
    triangle = like.with_values(values)
    if (triangle.latest_index < 0).any() or (latest_ages(triangle) != latest_ages(experience.triangle(measure))).any():
        raise CannotFit("the triangles that it combines end on different diagonals; supply them all up to as_of")
    return develop(triangle, options)
