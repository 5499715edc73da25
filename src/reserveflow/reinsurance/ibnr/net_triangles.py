"""Ceded = gross less net, with the same methods and weights on both."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Estimate
from reserveflow.loss.experience import Experience
from reserveflow.loss.patterns.development import develop
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.reserving import reserve_segment
from reserveflow.loss.selection.weights import weighted
from reserveflow.loss.settings import SELECTED, LossSettings
from reserveflow.reinsurance.terms import quotient
from reserveflow.triangles.triangle import Floats, Triangle


@dataclass(frozen=True, eq=False)
class Netted:
    """`spread` is the net reserve's standard error over the gross one's, where both have one."""

    ultimate: Floats
    estimate: Estimate
    spread: float | None


def net_ultimate(gross: Experience, net: Mapping[str, Triangle], selected: Floats, settings: LossSettings) -> Netted:
    """From the `net` paid and incurred triangles, or one of them. `selected` is the gross ultimate by origin.

    Ultimates picked by hand are gross, so they move the net ultimate in proportion.
    """
    counts = {name: each for name, each in gross.triangles.items() if name.endswith("_count")}
    like = replace(gross, triangles={name: gross.triangle(name) for name in net} | counts, increments={})
    named = {name: each for name, each in settings.named(dcc=False).items() if each.measure in net}
    weighed = {label: choice for label, choice in settings.origins.items() if choice.selected}
    kept = {"estimates": named, "origins": weighed}
    if len(net) < len({"paid", "incurred"} & set(gross.triangles)):  # its weights may be on the measure that is lacking
        kept |= {"selected": None, "origins": {}, "ages": {}}
    plain = settings.model_copy(update=kept | {"selected_dcc": None, "large_claims": None})

    netted = replace(like, triangles={**counts, **net}, peers={})
    if netted.origins != gross.origins or not all(map(netted.has, net)):
        raise CannotFit("the net triangles must have the origins of the gross ones")
    # Premium and expected losses are gross, so they are scaled by what development alone says is kept.
    measure = "incurred" if "incurred" in net else "paid"
    whole, part = (_developed(each.triangle(measure)) for each in (like, netted))
    share = dict(zip(gross.origins, np.where(whole > 0, quotient(part, whole), 1.0).clip(0), strict=True))
    netted = replace(
        netted,
        earned_premium={origin: each * share.get(origin, 1.0) for origin, each in gross.earned_premium.items()},
        exposures={origin: each * share.get(origin, 1.0) for origin, each in gross.exposures.items()},
    )

    before, after = reserve_segment(like, plain), reserve_segment(netted, plain)
    if SELECTED not in before.estimates or SELECTED not in after.estimates:
        causes = [*after.failures.values(), *before.failures.values(), "no estimate has a weight"]
        raise CannotFit(f"the net triangles give no selected reserve: {causes[0].rstrip('.')}")
    weights, base, own = before.weights[SELECTED].weights, before.estimates[SELECTED], after.estimates[SELECTED]
    estimate = weighted(own.measure, after.estimates, weights) if set(weights) <= set(after.estimates) else own
    ultimate = estimate.ultimate
    if not settings.large_claims:
        ultimate = ultimate + (selected - base.ultimate) * quotient(ultimate, base.ultimate).clip(0, 1)
    spread = own.total_std_error / base.total_std_error if own.total_std_error and base.total_std_error else None
    return Netted(ultimate, estimate, spread)


def _developed(triangle: Triangle) -> Floats:
    try:
        return develop(triangle, DevelopmentOptions(method="chain_ladder")).ultimate()
    except CannotFit:
        return triangle.latest
