"""What a segment's open and unreported claims may cost, one by one, scaled to its selected gross reserve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, misstatement
from reserveflow.loss.origins import origin_name
from reserveflow.loss.patterns.development import develop
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.reinsurance.gross import Gross
from reserveflow.reinsurance.ibnr import open_claims
from reserveflow.reinsurance.ibnr.claim_sizes import BEYOND_LARGEST, SizeModel, size_model
from reserveflow.reinsurance.ledger import Movements, SubjectLedger
from reserveflow.reinsurance.programme import assumed, warning
from reserveflow.reinsurance.settings import ClaimSizeSettings
from reserveflow.reinsurance.terms import Ints, quotient
from reserveflow.triangles.triangle import Floats, Triangle
from reserveflow.wording import listed

PATHS_IN_ALL = 600_000
NEAR = 0.8  # of the lowest retention: a smaller outcome stays in its pool
LITTLE_LEFT = 0.05  # of a segment's reserve, which only needs a note if no claim can carry it
FITTED_PATHS = 10
HALF_CENT = 0.005


def generator(seed: int, use: Literal["paths", "trials", "events"], place: int) -> np.random.Generator:
    """Draws of their own for each use and for the segment or event in this place, whatever it is called."""
    return np.random.default_rng([seed, int.from_bytes(use.encode()), place])


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The large occurrences that are open, on their `rows`, with [loss, DCC] × rows × equally likely `unpaid` paths.

    Claims that may yet grow out of a `pool` are `sizes`, [loss, DCC] × outcomes, each `expected` so many times.
    """

    rows: Ints
    unpaid: Floats
    pool: Ints
    sizes: Floats
    expected: Floats

    @classmethod
    def joined(cls, parts: Sequence[Self], paths: int) -> "Outcomes":
        every = [
            cls(np.zeros(0, int), np.zeros((2, 0, paths)), np.zeros(0, int), np.zeros((2, 0)), np.zeros(0)),
            *parts,
        ]
        axes = {"rows": 0, "unpaid": 1, "pool": 0, "sizes": 1, "expected": 0}
        return cls(*(np.concatenate([getattr(each, name) for each in every], axis) for name, axis in axes.items()))


@dataclass(frozen=True, eq=False)
class ClaimModel:
    """One segment's outcomes, and what they rest on. The arrays are by origin."""

    outcomes: Outcomes
    sizes: SizeModel | None
    booked_sizes: Callable[[], SizeModel]  # with open claims at their share of the selected reserve
    trend: float
    open_claims: Floats
    late_claims: Floats
    modelled: Floats
    scale: Floats
    remarks: list[Finding | Note]


def path_count(ledger: SubjectLedger) -> int:
    still_open = int((ledger.singles["closed"] > ledger.calendar.month).sum())
    return int(np.clip(PATHS_IN_ALL // max(still_open, 1), 40, 400))


def segment_model(
    segment: str,
    ledger: SubjectLedger,
    gross: Gross,
    triangles: Mapping[str, Triangle],
    settings: ClaimSizeSettings,
    layers: tuple[float, float],
    seed: int,
    beyond_largest: float = BEYOND_LARGEST,
) -> ClaimModel:
    """`layers` are the lowest and the highest amounts at which a treaty's share of an occurrence changes."""
    cells, now, paths = gross.segments[segment], ledger.calendar.month, path_count(ledger)
    origins, findings = cells.stop - cells.start, []
    at = np.flatnonzero(ledger.singles["cell"].between(cells.start, cells.stop - 1) & ledger.singles["event"].isna())
    claims = ledger.singles.iloc[at]
    movements = replace(ledger.single_movements, changes={m: c[at] for m, c in ledger.single_movements.changes.items()})
    origin, weight = claims["cell"].to_numpy() - cells.start, claims["weight"].to_numpy()
    paid, case = movements.paid(np.array([now]))[..., 0], movements.case(np.array([now]))[..., 0]
    cap = settings.policy_limit or max(beyond_largest * (paid[0] + case[0]).max(initial=0), layers[1])

    random = generator(seed, "paths", gross.places[segment])
    is_open, unpaid, basis = _open_claims(movements, claims, triangles, settings, paths, random, now)
    findings += [replace(basis, segment=segment)] if basis else []
    room = np.maximum(cap - paid[0], case[0])[is_open, None]
    unpaid = np.clip(unpaid, -paid[0, is_open, None].clip(0), room)

    late, counts = _late_claims(triangles, gross.origins[cells])
    late *= quotient(weight.sum(), weight @ claims["claims"]) if len(claims) else 1.0  # as occurrences
    years = np.array([(day - gross.origins[cells][-1]).days for day in gross.origins[cells]]) / 365.25
    trend = _trend(years, gross.ultimate[cells], counts) if settings.trend is None else settings.trend
    level = (1 + trend) ** years

    def sizes_with(unpaid: Floats) -> SizeModel:
        final = np.append(paid[0, ~is_open], paid[0, is_open, None] + unpaid[:, :FITTED_PATHS])
        of = np.append(np.flatnonzero(~is_open), np.flatnonzero(is_open).repeat(FITTED_PATHS))
        at_limit = final >= (settings.policy_limit or np.inf) * (1 - 1e-6)
        weights = weight[of] / np.where(is_open[of], FITTED_PATHS, 1)
        return size_model(final / level[origin[of]], weights, at_limit, settings, cap / min(level.min(), 1))

    try:
        model = sizes_with(unpaid)
        late_sizes, shares = (
            np.minimum(level[:, None] * model.whole.sizes, cap if model.observed else np.inf),
            model.whole.shares,
        )
    except CannotFit as cause:
        model, late_sizes, shares = None, np.zeros((origins, 1)), np.ones(1)
        message = f"No unreported claim is taken to reach a layer, because {cause}. Give [claim_sizes] a mean and a cv."
        findings += [misstatement("no_claim_sizes", message, segment=segment)] if gross.reserve[0, cells].any() else []

    # The claims share the whole selected reserve, as far as their policy limits allow.
    def by_origin(amounts: Floats) -> Floats:
        return np.bincount(origin[is_open], weight[is_open] * amounts, origins).astype(float)

    modelled = by_origin(unpaid.mean(axis=1)) + late * (late_sizes @ shares)
    scale = np.where(modelled > 0, quotient(gross.reserve[0, cells], modelled).clip(0), 1.0)
    room = np.maximum((settings.policy_limit or np.inf) - paid[0], case[0])[is_open, None]
    unpaid = np.minimum(unpaid * scale[origin[is_open], None], room)
    late_sizes = np.minimum(late_sizes * scale[:, None], settings.policy_limit or np.inf)
    left = (gross.reserve[0, cells] - by_origin(unpaid.mean(axis=1)) - late * (late_sizes @ shares)).clip(0)
    findings += _on_no_claim(segment, left, gross) if model else []

    # DCC is its own case reserves, and the rest of its reserve in proportion to the loss.
    dcc_reserve, dcc_case = gross.reserve[1, cells].clip(0), by_origin(case[1, is_open].clip(0))
    of_case = np.minimum(quotient(dcc_reserve, dcc_case), 1)
    of_loss = quotient(dcc_reserve - of_case * dcc_case, np.maximum(scale * modelled, gross.reserve[0, cells]).clip(0))
    dcc = (of_case[origin] * case[1].clip(0))[is_open, None] + of_loss[origin[is_open], None] * unpaid.clip(0)
    future, large = np.array([unpaid, dcc]), claims["large"].to_numpy(bool)[is_open]

    small = paid[:, is_open][:, ~large, None] + future[:, ~large]
    rows = claims["row"].to_numpy()[is_open]
    pools = np.flatnonzero((ledger.cell >= cells.start) & (ledger.cell < cells.stop) & (ledger.rows["share"] > 0))
    of_pool = ledger.cell[pools] - cells.start
    unreported = np.array([late_sizes, late_sizes * of_loss[:, None]])[:, of_pool]
    counted = (late[of_pool] * ledger.rows["share"].to_numpy()[pools])[:, None] * shares
    sizes = np.concatenate([small.reshape(2, -1), unreported.reshape(2, -1)], axis=1)
    pool = np.append(rows[~large].repeat(paths), pools.repeat(len(shares)))
    expected = np.append(weight[is_open][~large].repeat(paths) / paths, counted)
    near = (sizes.sum(axis=0) > NEAR * layers[0]) & (expected > 0)
    outcomes = Outcomes(rows[large], future[:, large], pool[near], sizes[:, near], expected[near])
    counted_open = by_origin(np.ones(is_open.sum()))
    return ClaimModel(
        outcomes, model, partial(sizes_with, unpaid), trend, counted_open, late, modelled, scale, findings
    )


def _on_no_claim(segment: str, left: Floats, gross: Gross) -> list[Finding | Note]:
    """`left` is the part of each origin's selected reserve that no open or unreported claim can carry."""
    cells = gross.segments[segment]
    origins = [origin_name(day, gross.calendar.origin_months) for day in np.array(gross.origins[cells])[left >= 0.5]]
    message = (
        f"Of the selected reserve for {listed(origins)}, {left.sum():,.0f} belongs to no claim: there are no open or "
        "unreported claims, or they are at their policy limit. It is taken as small claims, and reaches no layer."
    )
    if left.sum() > LITTLE_LEFT * np.abs(gross.reserve[0, cells]).sum() and origins:
        remedy = "If it is for one occurrence, type it as that occurrence's ultimate under [events]."
        return [warning("reserve_on_no_claim", f"{message} {remedy}", segment=segment)]
    return [assumed(message, segment)] if origins else []


def _open_claims(
    movements: Movements,
    claims: Mapping[str, Ints],
    triangles: Mapping[str, Triangle],
    settings: ClaimSizeSettings,
    paths: int,
    random: np.random.Generator,
    now: int,
) -> tuple[np.ndarray, Floats, Finding | Note | None]:
    """Which claims are open, their paths, and anything that this takes for granted."""
    quarters = now - 3 * np.arange(4 * open_claims.YEARS_BACK, -1, -1)
    paid, age = movements.at("paid", quarters), quarters - np.asarray(claims["reported"])[:, None]
    basis: Finding | Note | None = None
    if movements.changes["case"].nnz or not len(paid):
        size = movements.at("case", quarters)
        size[size < HALF_CENT] = 0.0
    else:  # what has been paid is then the only sign of a claim's size
        typical = max(quotient(paid[:, -1] @ claims["weight"], np.sum(claims["weight"])).item(), HALF_CENT)
        size = np.where((age >= 0) & (quarters < np.asarray(claims["closed"])[:, None]), paid.clip(0) + typical, 0.0)
        if "closed_count" not in triangles:
            size[paid <= movements.at("paid", quarters - 24)] *= age[paid <= movements.at("paid", quarters - 24)] < 24
        message = "There are no case reserves, so no claim is known to be large until it is paid. Supply them."
        basis = warning("no_case_reserves", message)
    is_open = size[:, -1] > 0
    steps = (
        None
        if settings.open_claim_cv is not None
        else open_claims.Steps.of(size, paid, age, np.asarray(claims["weight"]))
    )
    if steps:
        return (
            is_open,
            open_claims.resampled(steps, size[is_open, -1], paid[is_open, -1], age[is_open, -1], paths, random),
            basis,
        )
    cv = open_claims.DEFAULT_CV if settings.open_claim_cv is None else settings.open_claim_cv
    if settings.open_claim_cv is None and is_open.any():
        basis = basis or assumed(
            "Too few claims have been open for a year to show how they develop. Each one's future payments are taken "
            f"as lognormal, with a coefficient of variation of {cv:g}; `open_claim_cv` in [claim_sizes] changes that."
        )
    return is_open, open_claims.lognormal(size[is_open, -1], cv, paths, random), basis


def _late_claims(triangles: Mapping[str, Triangle], origins: Sequence[object]) -> tuple[Floats, Floats]:
    """By origin: the claims still to be reported, and the ultimate number, by the chain ladder."""
    reported = triangles["reported_count"]
    try:
        ultimate = np.fmax(develop(reported, DevelopmentOptions(method="chain_ladder")).ultimate(), reported.latest)
    except CannotFit:
        ultimate = reported.latest
    known = dict(zip(reported.origins, zip(ultimate - reported.latest, ultimate, strict=True), strict=True))
    late, counts = np.nan_to_num(np.array([known.get(origin, (0.0, 0.0)) for origin in origins]).T)  # type: ignore[call-overload]
    return late, counts


def _trend(years: Floats, ultimate: Floats, counts: Floats) -> float:
    """The yearly growth of the mean claim, if four years show it, within bounds that chance does not excuse."""
    known = (ultimate > 0) & (counts > 0)
    if not known.any() or np.ptp(years[known]) < 2.9:
        return 0.0
    slope = np.polyfit(years[known], np.log(ultimate[known] / counts[known]), 1, w=np.sqrt(counts[known]))[0]
    return float(np.clip(np.expm1(slope), -0.05, 0.15))
