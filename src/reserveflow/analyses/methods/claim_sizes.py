"""Philbrick and Jurschak's discussion (1981) of Patrik, "Estimating Casualty Insurance Loss Amount Distributions"."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from reserveflow.analyses.figures import Rows, count, factor, percent, price
from reserveflow.analyses.keys import Amount, Amounts, CloseOptions, Numbers, Positive, Positives
from reserveflow.analyses.known.close import Known
from reserveflow.analyses.known.sizes import ClaimSizes
from reserveflow.analyses.registry import analysis
from reserveflow.analyses.risks import claim_list
from reserveflow.analyses.worksheet import Worksheet
from reserveflow.errors import CannotFit
from reserveflow.loss.fitting.size_curves import Observed, Pareto, ShiftedPareto, SizeCurve
from reserveflow.loss.fitting.size_fits import fit_lognormal, fit_pareto, fit_shifted_pareto, match_shifted_pareto
from reserveflow.options import Options

FEW = 30  # claims, below which a shape is uncertain by about a fifth or more


class Layer(Options):
    retention: Amount
    limit: Positive


class ClaimSizesOptions(CloseOptions):
    """Claims to fit, or a curve to use: `shape` with `threshold` (one parameter) or with `scale` (two).

    A claim whose size is one of the `policy_limits` is taken to have been capped there.
    """

    claims: Numbers | None = None
    policy_limits: Amounts | None = None
    threshold: Positive | None = None
    fit: Literal["likelihood", "percentiles"] = "likelihood"
    shape: Positive | None = None
    scale: Positive | None = None
    sizes: Positives | None = None
    layers: tuple[Layer, ...] = Field(default=())

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if (self.scale and not self.shape) or (
            self.shape and (self.claims or bool(self.scale) == bool(self.threshold))
        ):
            raise ValueError("a curve of your own is shape with either scale or threshold, and no claims")
        return self


@analysis(ClaimSizesOptions)
def claim_sizes(options: ClaimSizesOptions, sheet: Worksheet) -> None:
    """How heavy is the tail of claim sizes, and what does a layer cost?

    Philbrick and Jurschak (1981), on Patrik: large claims follow a Pareto curve, whose shape should hold steady as the
    threshold rises. Chances and costs are per claim above the threshold. The run's claims are developed and trended.
    A list is used as it is given.
    """
    curves: dict[str, SizeCurve]
    if options.shape:
        threshold = options.threshold or 0.0
        given = ShiftedPareto(options.scale, options.shape) if options.scale else Pareto(threshold, options.shape)
        curves, shape = {"Pareto": given}, options.shape
        low, high = given.exceeded_by([0.95, 0.05])
        sheet.tiles(shape=factor(shape), **{"5th_percentile": price(low), "95th_percentile": price(high)})
    else:
        claims = claim_list(sheet, options.claims)
        fifth = Known(_rounded_down(float(claims.curve.exceeded_by(0.2))), "About a fifth of the claims are larger.")
        threshold = sheet.take("threshold", options.threshold, lambda _: fifth)
        curves, shape = _fitted(options, sheet, claims, threshold)
    if shape <= 1:
        sheet.say("The shape is 1 or less, so the Pareto's unlimited mean is infinite. Price only layers with a limit.")

    default = [float(f"{size:.2g}") for size in next(iter(curves.values())).exceeded_by(0.5 ** np.arange(1, 8))]
    sizes = np.array(sorted(set(options.sizes or default)))
    chances = {
        f"larger: {name}": percent(curve.survival(np.maximum(sizes, threshold)) / curve.survival(threshold))
        for name, curve in curves.items()
    }
    sheet.table("The chance that a claim is larger", Rows("Size", sizes, "whole"), **chances)
    forms = {name: "points" if name == "larger: observed" else "line" for name in chances}
    sheet.chart("The chance that a claim is larger", "Share of claims", **forms)

    if options.layers:
        retention, limit = np.transpose([(each.retention, each.limit) for each in options.layers])
        if retention.min() < threshold:
            raise CannotFit(f"`layers` has a retention below the threshold of {threshold:,.0f}; lower `threshold`")
        costs = {
            f"cost: {name}": price(curve.layer_cost(retention, limit) / curve.survival(threshold))
            for name, curve in curves.items()
        }
        names = [f"{each.limit:,.10g} xs {each.retention:,.10g}" for each in options.layers]
        sheet.table("The cost of each layer, per claim", Rows("Layer", names), **costs)


def _rounded_down(size: float) -> float:
    """To two figures."""
    unit = 10 ** (np.floor(np.log10(size)) - 1) if size else 1.0
    return float(size // unit * unit)


def _fitted(
    options: ClaimSizesOptions, sheet: Worksheet, claims: ClaimSizes, threshold: float
) -> tuple[dict[str, SizeCurve], float]:
    sizes, counts, limits = claims.sizes, claims.counts, options.policy_limits
    if options.claims is None and (limits := limits or sheet.close.policy_limits):
        # Trend moves a claim off its limit, so all are capped at the lowest.
        sizes = sizes.clip(max=min(limits))
    capped = np.isin(sizes, limits or ())
    if threshold <= 0:
        raise CannotFit("most of the claims are zero; give a `threshold` above it")
    pareto = fit_pareto(sizes, threshold, capped, counts)
    if options.fit == "percentiles":
        ends = np.quantile(sizes, [0.05, 0.95]) if options.claims else claims.curve.exceeded_by([0.95, 0.05])
        shifted = match_shifted_pareto(*ends)
    else:
        shifted = fit_shifted_pareto(sizes, threshold, capped, counts)
    lognormal = fit_lognormal(sizes, threshold, capped, counts)
    large, above = Observed(sizes[sizes > threshold], counts[sizes > threshold]), counts @ (sizes > threshold)
    if above < FEW:
        sheet.say(f"Only {above:.0f} claims are above the threshold, so every curve is a rough one.")

    # Each threshold leaves half as many claims as the one before.
    higher = {float(f"{size:.2g}") for size in large.exceeded_by(0.5 ** np.arange(1, 6))}
    thresholds = [threshold, *sorted(t for t in higher if t > threshold and counts @ (~capped & (sizes > t)) >= 5)]
    whole = np.array([counts @ (~capped & (sizes > each)) for each in thresholds])
    shapes = np.array([fit_pareto(sizes, each, capped, counts).shape for each in thresholds])
    # Each higher threshold's claims are among the first one's, hence the variance of the difference.
    gaps = np.abs(shapes - shapes[0]) > 3 * shapes[0] * np.sqrt(1 / whole - 1 / whole[0])
    if gaps.any():
        sheet.say(
            f"The shape does not hold steady: it is {shapes[gaps][0]:.2f} above {thresholds[gaps.argmax()]:,.10g}. "
            "Raise `threshold`, or price high layers on another curve."
        )
    sheet.tiles(shape=factor(pareto.shape, pareto.shape / np.sqrt(whole[0])), claims_above=count(above))
    sheet.listing(
        "The other curves",
        two_parameter_scale=price(shifted.scale),
        two_parameter_shape=factor(shifted.shape),
        lognormal_mu=factor(lognormal.mu),
        lognormal_sigma=factor(lognormal.sigma),
    )
    sheet.table(
        "The Pareto's shape at higher thresholds",
        Rows("Threshold", thresholds, "whole"),
        uncapped_claims=count(whole),
        shape=factor(shapes, shapes / np.sqrt(whole)),
    )
    sheet.chart("The Pareto's shape at each threshold", "Shape", shape="points")
    curves = {"Pareto": pareto, "two-parameter Pareto": shifted, "lognormal": lognormal, "observed": large}
    return curves, pareto.shape
