"""Link ratios, which of them count, and their average."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from reserveflow.loss.estimate import Columns, Remark, assumed, warning
from reserveflow.loss.origins import Mask
from reserveflow.loss.patterns.exclusions import Ints, excluded_steps
from reserveflow.loss.patterns.judgment import AveragingOptions, age_span
from reserveflow.triangles.triangle import Floats, Triangle

# From the amounts at the start (x) and the end (y) of one step. A geometric mean needs ratios above zero.
AVERAGES: dict[str, Callable[[Floats, Floats], float | np.floating]] = {
    "simple": lambda x, y: np.mean(y / x),
    "median": lambda x, y: np.median(y / x),
    "geometric": lambda x, y: np.exp(np.mean(np.log(y / x))) if (y / x > 0).all() else 0.0,
    "regression": lambda x, y: float(x @ y / (x @ x)),
}


def is_negative(triangle: Triangle) -> bool:
    """Whether it is the mirror image of an ordinary triangle, as salvage and subrogation often are."""
    values = triangle.values[triangle.known]
    return bool(len(values) >= 3 and values.max() <= 0 and (values < 0).mean() > 0.75)


def steady_columns(triangle: Triangle) -> Ints:
    """The columns to develop between: all of them, unless only some of them line up.

    Year-end history with one September diagonal has ages 9, 12, 21, 24... and almost no link ratio between
    neighbours. The ages a year apart serve then, and the latest values are placed by interpolation.
    """
    ages, known = np.array(triangle.ages), triangle.known

    def gaps_and_ratios(columns: Ints) -> tuple[int, int]:
        ratios = (known[:, columns[:-1]] & known[:, columns[1:]]).sum(axis=0)
        return int((ratios == 0).sum()), int(ratios.sum())

    every = np.arange(len(ages))
    if not gaps_and_ratios(every)[0]:
        return every
    spaced = [every[ages % step == phase] for step in (3, 6, 12) for phase in np.unique(ages % step)]
    return max([every, *spaced], key=lambda columns: gaps_and_ratios(columns)[1])


@dataclass(frozen=True, eq=False)
class LinkRatios:
    """A row for each origin and a column for each step between `ages`. `left_out` says why a ratio does not count.

    A ratio is `put_back` where an exclusion of another date would leave its ages with no factor.
    """

    triangle: Triangle
    ages: Ints
    start: Floats
    end: Floats
    left_out: NDArray[np.str_]
    put_back: Mask
    average: str
    remarks: tuple[Remark, ...]

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.start + self.end)

    @cached_property
    def used(self) -> Mask:
        return self.known & (self.left_out == "")

    @cached_property
    def ratios(self) -> Floats:
        return _ratios(self.start, self.end)

    @cached_property
    def averages(self) -> Floats:
        """NaN where no ratio counts or nothing became nothing; infinite where nothing became something."""
        if self.average == "volume":
            with np.errstate(all="ignore"):
                return self.end.sum(axis=0, where=self.used) / self.start.sum(axis=0, where=self.used)
        average = AVERAGES[self.average]
        columns = [(x[used], y[used]) for x, y, used in zip(self.start.T, self.end.T, self.used.T, strict=True)]
        grew_from_nothing = ((self.left_out == "zero") & (self.end > 0)).any(axis=0)
        nothing = np.where(grew_from_nothing, np.inf, np.nan)
        return np.array([average(x, y) if len(x) else nothing[k] for k, (x, y) in enumerate(columns)])

    @cached_property
    def all_zero(self) -> Mask:
        """The steps at which there was nothing before or after."""
        counted = self.used | (self.left_out == "zero")
        return counted.any(axis=0) & ~(counted & ((self.start != 0) | (self.end != 0))).any(axis=0)

    def columns(self) -> Columns:
        row, step = np.nonzero(self.known)
        return {
            "origin": np.array(self.triangle.origins)[row],
            "age_months": self.ages[step],
            "to_age_months": self.ages[step + 1],
            "from_value": self.start[row, step],
            "to_value": self.end[row, step],
            "link_ratio": self.ratios[row, step],
            "used": self.used[row, step],
            "left_out": self.left_out[row, step],
        }

    def factor_columns(self, selected: Floats, sources: list[str], to_ultimate: Floats) -> Columns:
        """A row for each step, and a last one for all that follows."""
        return {
            "age_months": self.ages,
            "to_age_months": [*self.ages[1:].tolist(), None],
            "average": [self.average] * len(self.ages),
            "computed": np.append(self.averages, np.nan),
            "selected": selected,
            "source": sources,
            "to_ultimate": to_ultimate,
        }


def _ratios(start: Floats, end: Floats) -> Floats:
    return np.divide(end, start, out=np.full(start.shape, np.nan), where=start != 0)


def within(span: str, ages: Ints | Floats) -> Mask:
    """The steps between `ages` whose middles lie in a span."""
    (start, end), middles = age_span(span), (ages[:-1] + ages[1:]) / 2
    return np.asarray((middles >= start) & (middles < end))


def _by_step(ages: Ints, options: AveragingOptions, key: str, otherwise: float, remarks: list[Remark]) -> Floats:
    """An option that is one number, or one for each of some spans of ages."""
    given = getattr(options, key, None)
    values = np.full(len(ages) - 1, otherwise if given is None or isinstance(given, Mapping) else given, dtype=float)
    for span, value in given.items() if isinstance(given, Mapping) else ():
        values[inside := within(span, ages)] = value
        if not inside.any():
            message = f"The span {span} of `{key}` matches no ages of the triangle. Correct it or remove it."
            remarks.append(warning("unmatched_selection", message))
    return values


def _beyond_bounds(
    ratios: Floats, counted: Mask, ages: Ints, options: AveragingOptions, remarks: list[Remark]
) -> NDArray[np.str_]:
    """Why each ratio is out of bounds, if it is. An age whose ratios all are keeps them, as it would have no factor."""
    above = counted & (ratios > _by_step(ages, options, "drop_above", np.inf, remarks))
    below = counted & (ratios < _by_step(ages, options, "drop_below", -np.inf, remarks))
    if (emptied := counted.any(axis=0) & ~(counted & ~above & ~below).any(axis=0)).any():
        shown = ", ".join(f"{ages[step]}-{ages[step + 1]}" for step in np.flatnonzero(emptied))
        message = (
            f"Every link ratio at ages {shown} is beyond drop_above or drop_below, so all of them count there. "
            'Give the bounds by age, like drop_above = { "24-120" = 1.5 }, or pick those factors.'
        )
        remarks.append(warning("bounds_not_applied", message))
    return np.select([above & ~emptied, below & ~emptied], ["above", "below"], "")


def link_ratios(triangle: Triangle, options: AveragingOptions, growth_of: Triangle | None = None) -> LinkRatios:
    """Keep the latest N and drop the exclusions and those out of bounds, then the highest and lowest of what is left.

    With `growth_of`, a triangle of the same shape, each ratio is its growth in the step over this one's start.
    """
    columns = steady_columns(triangle)
    ages, values = np.array(triangle.ages)[columns], triangle.values[:, columns]
    start, end = values[:, :-1], np.diff(growth_of.values[:, columns]) if growth_of else values[:, 1:]
    known = ~np.isnan(start + end)
    left_out = np.full(start.shape, "", dtype="U10")
    remarks: list[Remark] = []
    if len(ages) < len(triangle.ages):
        shown = ", ".join(map(str, ages[:3]))
        remarks.append(assumed(f"The triangle's ages do not all line up, so link ratios are between ages {shown}..."))

    carried = np.zeros_like(known)
    for exclusion in options.exclude:
        named, findings = excluded_steps(triangle, ages, known, exclusion)
        left_out[named] = "excluded"
        if findings or (exclusion.set_at and not (exclusion.ages or exclusion.diagonal)):
            carried |= named
        remarks += findings
    windows = _by_step(ages, options, "latest", np.inf, remarks)
    counted = known & (left_out == "") if options.exclude_first else known
    left_out[known & (left_out == "") & (counted[::-1].cumsum(axis=0)[::-1] > windows)] = "not_latest"
    picks = [age_span(span) for span in getattr(options, "factors", ())]
    picked = [any(first <= begins and ends <= last for first, last in picks) for begins, ends in pairwise(ages)]
    bare = ~(known & (left_out == "")).any(axis=0) & ~np.array(picked, dtype=bool)
    put_back = carried & bare & (known[::-1].cumsum(axis=0)[::-1] <= windows)
    left_out[put_back] = ""
    if put_back.any():
        shown = ", ".join(f"{ages[step]}-{ages[step + 1]}" for step in np.flatnonzero(put_back.any(axis=0)))
        remarks.append(assumed(f"An excluded link ratio counts at ages {shown}, since no other shows those ages."))
    unbounded = np.where((start == 0) & (end > 0), np.inf, _ratios(start, end))
    beyond = _beyond_bounds(unbounded, known & (left_out == ""), ages, options, remarks)
    left_out = np.where(beyond == "", left_out, beyond)
    if options.average != "volume":
        zero = known & (left_out == "") & (start == 0)
        left_out[zero] = "zero"
        if lost := int((zero & (end != 0)).sum()):
            message = (
                f"The {options.average} average leaves out the link ratios from a zero to an amount ({lost}), which "
                'understates development. Set average = "volume" to count them.'
            )
            remarks.append(warning("zero_link_ratio", message))
    if options.exclude_high_low:
        ratios = _ratios(start, end)
        for step in range(start.shape[1]):
            rows = np.flatnonzero((left_out[:, step] == "") & ~np.isnan(ratios[:, step]))
            if len(rows) >= 3:
                ranked = rows[np.argsort(ratios[rows, step], kind="stable")]
                left_out[ranked[0], step], left_out[ranked[-1], step] = "low", "high"
    return LinkRatios(triangle, ages, start, end, left_out, put_back, options.average, tuple(remarks))
