"""One risk's claims: the keys of their size and count, and the distribution of their total."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator
from scipy.fft import irfft, rfft

from reserveflow.analyses.keys import Amount, CloseOptions, Numbers, Positive
from reserveflow.analyses.known.close import Known
from reserveflow.analyses.known.sizes import PRICED_TO, ClaimSizes, ultimate_claims
from reserveflow.analyses.worksheet import Worksheet
from reserveflow.errors import CannotFit
from reserveflow.loss.fitting.size_curves import Lognormal, SizeCurve
from reserveflow.reinsurance.ibnr.claim_sizes import size_model
from reserveflow.reinsurance.settings import ClaimSizeSettings
from reserveflow.triangles.triangle import Floats

_DAMPING = 12.0  # what wraps around the transform is shrunk by e to this power


class SizeOptions(CloseOptions):
    """The claims with a curve `fitted` to the largest, or as `observed`, or a `lognormal` with their moments."""

    curve: Literal["fitted", "observed", "lognormal"] | None = None
    claims: Numbers | None = None
    claim_mean: Positive | None = None
    claim_cv: Positive | None = None

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if self.curve not in (None, "lognormal") and (self.claim_mean or self.claim_cv):
            raise ValueError(f'claim_mean and claim_cv describe a lognormal; remove them, or curve = "{self.curve}"')
        return self


class RiskOptions(SizeOptions):
    """`count_cv` makes the count negative binomial. `limit` caps each claim."""

    count_cv: Amount | None = None
    limit: Positive | None = None


def claim_list(sheet: Worksheet, given: Numbers | None, *, fitted: bool = False, with_dcc: bool = False) -> ClaimSizes:
    if given is None:
        return sheet.take("claims", None, partial(ultimate_claims, fitted=fitted, with_dcc=with_dcc))
    sizes = sheet.close.listed(given)
    if len(set(sizes)) < 2 or (sizes < 0).any():
        raise CannotFit("`claims` needs two or more different amounts, and none below zero")
    if not fitted:
        return ClaimSizes.listed(sizes)
    none = np.zeros(len(sizes), dtype=bool)
    whole = size_model(sizes, np.ones(len(sizes)), none, ClaimSizeSettings(), PRICED_TO * sizes.max()).whole
    return ClaimSizes(whole.sizes, whole.shares * len(sizes))


def size_curve(sheet: Worksheet, options: SizeOptions, *, with_dcc: bool = True) -> SizeCurve:
    mean, cv = options.claim_mean, options.claim_cv
    if mean and cv:
        return Lognormal.with_mean(mean, cv)
    curve = sheet.take("curve", options.curve, default="lognormal" if mean or cv else "fitted")
    try:
        claims = claim_list(sheet, options.claims, fitted=curve == "fitted", with_dcc=with_dcc)
    except CannotFit as lack:
        raise CannotFit(f"give `claim_mean` and `claim_cv`, or {lack}") from None
    if curve != "lognormal":
        return claims.curve
    mean = sheet.take("claim_mean", mean, lambda _: Known(claims.curve.mean, "That of the claims."))
    return Lognormal.with_mean(mean, sheet.take("claim_cv", cv, lambda _: Known(claims.cv, "That of the claims.")))


@dataclass(frozen=True)
class Risk:
    claims: float
    size: SizeCurve
    count_cv: float | None = None

    @property
    def expected(self) -> float:
        return self.claims * self.size.mean

    @property
    def contagion(self) -> float:
        """The variance of the gamma that mixes the Poisson count."""
        if self.count_cv is None:
            return 0.0
        if self.count_cv**2 * self.claims < 1 - 1e-9:
            least = self.claims**-0.5
            raise CannotFit(f"`count_cv` is below the {least:.3g} of a Poisson count; raise it, or leave it out")
        return max(self.count_cv**2 - 1 / self.claims, 0.0)

    def eliminated(self, limit: float | None) -> float:
        """The share of expected losses that is above the limit."""
        return 1 - float(self.size.limited_mean(limit or np.inf)) / self.size.mean

    def charges(self, limit: float | None, most: float) -> "Charges":
        """1 - E[min(total of limited claims, r * expected)] / expected, for entry ratios r up to `most`, by FFT."""
        points = 2 ** int(np.clip(np.ceil(np.log2(16 * most * self.claims)), 14, 20))
        step = most * self.expected / points
        # Each claim is shared between its two nearest points so that the mean is kept. One past the last point
        # takes the total past it too, so its size does not matter.
        above = np.diff(self.size.limited_mean(np.minimum(step * np.arange(points + 1), limit or np.inf))) / step
        damping = np.exp(-_DAMPING * np.arange(points) / (2 * points))
        transform = rfft(-np.diff(above, prepend=1.0) * damping, 2 * points)
        mean, mixing = self.claims * (transform - 1), self.contagion
        total = irfft(np.exp(-np.log1p(-mixing * mean) / mixing if mixing > 1e-9 else mean))[:points] / damping
        limited_means = np.append(0, np.cumsum(1 - np.cumsum(total))) * step
        return Charges(np.linspace(0, most, points + 1), np.clip(1 - limited_means / self.expected, 0, 1))


@dataclass(frozen=True)
class Charges:
    entry_ratios: Floats
    values: Floats

    def charge(self, ratio: ArrayLike) -> Floats:
        at = np.asarray(ratio, dtype=float)
        return np.asarray(np.interp(at, self.entry_ratios, self.values) - np.minimum(at, 0))

    def savings(self, ratio: ArrayLike) -> Floats:
        return np.asarray(self.charge(ratio) + np.asarray(ratio, dtype=float) - 1)
