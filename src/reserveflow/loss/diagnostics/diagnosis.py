"""Runs the tests of a segment's data, and says which estimates a failed one undermines."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from reserveflow.errors import CannotFit
from reserveflow.estimate_names import as_typed
from reserveflow.loss.attribution import estimate_names
from reserveflow.loss.diagnostics import claim_tests, mack_tests
from reserveflow.loss.diagnostics.verdict import Diagnostic
from reserveflow.loss.estimate import Columns, Remark, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.registry import EstimateOptions
from reserveflow.loss.reserving import Reserves
from reserveflow.loss.settings import SELECTED, SELECTED_DCC, Answers, LossSettings
from reserveflow.stakes import part_of
from reserveflow.tables.loss import DCC_MEASURES, LOSS_CHANGES, LOSS_DIAGNOSTICS
from reserveflow.wording import listed

# Claims by dimension, then by origin and value.
ClaimMix = Mapping[str, Mapping[tuple[date, str], float]]


@dataclass(frozen=True)
class Threat:
    """What a failure puts in doubt: the development of `measures`, except by the methods that allow for it.

    A test that runs several times puts in doubt what it tested, and has one warning, which says what was `seen`.
    """

    measures: tuple[str, ...] = ()
    allowed_for: tuple[str, ...] = ()
    question: str = ""
    remedy: str = ""
    adapted_as: str = ""  # the step by which the adaptive default allows for it
    seen: str = ""


EVERYTHING = ("paid", "incurred", *DCC_MEASURES)
ADAPTIVE = ("adaptive", "adaptive_projection", "claim_model")
LEAST_ADAPTED = 0.05
THREATS = {
    "case_adequacy": Threat(
        ("incurred",), ("case_adequacy",), "case_reserving", 'try method = "case_adequacy"', "case_adequacy"
    ),
    "disposal_rate": Threat(
        ("paid", "dcc_paid"), ("settlement_rate", "csr"), "settlement", 'try method = "settlement_rate"', "settlement"
    ),
    "severity_trend": Threat(("paid",), (), "procedures"),
    "frequency_trend": Threat(EVERYTHING, (), "reporting"),
    "business_mix": Threat(
        EVERYTHING,
        question="business_mix",
        remedy="consider splitting the segment",
        seen="The mix of claims by {tested} has shifted by up to {size:.0%} in the last two years.",
    ),
    "calendar_year": Threat(
        remedy="exclude the diagonals concerned, or average only the latest",
        seen="The {tested} link ratios are high or low along whole diagonals, as when inflation or claim handling "
        "changes.",
    ),
    "factor_correlation": Threat(
        remedy="compare with a method based on premium, and treat the range with caution",
        seen="Each origin's {tested} link ratios are correlated from one age to the next, which biases development.",
    ),
}


def diagnose(
    reserves: Reserves, settings: LossSettings, mix: ClaimMix | None = None, apart: Mapping[str, float] | None = None
) -> tuple[list[tuple[str, Columns]], list[Remark]]:
    """The tables of all the tests, and a warning for each test whose failure bears on an estimate that matters.

    `apart` is what each selection gains afterwards for events and prior years, on which no test bears.
    """
    tables: list[tuple[str, Columns]] = []
    names, failed = estimate_names(reserves, settings), defaultdict(list)
    for verdict in _verdicts(reserves, mix or {}):
        doubted = _undermined(reserves, verdict) if verdict.result == "failed" else []
        row = {key: getattr(verdict, key) for key in ("test", "measure", "result", "statistic", "p_value", "message")}
        tables += [(LOSS_DIAGNOSTICS, row | {"undermines": ", ".join(doubted)}), *verdict.workings.items()]
        if names.matter(doubted):
            failed[verdict.test].append(verdict)
    findings: list[Remark] = []
    for test, verdicts in failed.items():
        doubted = list(dict.fromkeys(name for each in verdicts for name in _undermined(reserves, each)))
        stake = _stake(reserves, doubted, [name for name in doubted if name in names.typed], apart or {})
        findings.append(warning(test, f"{_seen(verdicts)} {stake} {_remedy(THREATS[test], settings.answers)}"))
    return tables, findings


def _verdicts(reserves: Reserves, mix: ClaimMix) -> Iterator[Diagnostic]:
    experience = reserves.experience
    trends = (getattr(options, "severity_trend", None) for options in reserves.options.values())
    trend = next((each for each in trends if each is not None), None)
    tests: list[tuple[str, str, Callable[[Experience], Diagnostic]]] = [
        ("case_adequacy", "incurred", partial(claim_tests.case_adequacy_test, severity_trend=trend)),
        ("disposal_rate", "closed_count", claim_tests.disposal_rate_test),
        ("severity_trend", "paid", claim_tests.severity_trend_test),
        ("frequency_trend", "reported_count", claim_tests.frequency_trend_test),
    ]
    for dimension, claims in sorted(mix.items()):
        test = partial(claim_tests.business_mix_test, dimension=dimension, claims=claims)
        tests.append(("business_mix", dimension, test))
    for name, measure, run in tests:
        try:
            verdict = run(experience)
        except CannotFit as cause:
            verdict = Diagnostic(name, measure, "skipped", f"Not tested: {str(cause).split(';')[0]}.")
        yield verdict
    if not mix:
        yield Diagnostic("business_mix", "", "skipped", "Not tested: it needs claims with an office, market or state.")
    for measure in filter(experience.has, ("paid", "incurred")):
        yield mack_tests.calendar_year_test(experience.triangle(measure), measure)
        yield mack_tests.correlation_test(experience.triangle(measure), measure)


def _undermined(reserves: Reserves, verdict: Diagnostic) -> list[str]:
    threat = THREATS[verdict.test]
    allowed = threat.allowed_for + ADAPTIVE * _is_adapted_to(reserves, threat)

    def develops(options: EstimateOptions) -> set[str]:
        if options.method in ("expected_loss_ratio", *allowed):
            return set()
        both = options.method in ("munich", "blend", "adaptive", "claim_model") and options.measure not in DCC_MEASURES
        return {"paid", "incurred"} if both else {options.measure}

    fitted = {name: options for name, options in reserves.options.items() if name in reserves.estimates}
    doubted = [
        name for name, options in fitted.items() if develops(options) & set(threat.measures or [verdict.measure])
    ]
    return doubted + [name for name, weighting in reserves.weights.items() if set(weighting.weights) & set(doubted)]


def _is_adapted_to(reserves: Reserves, threat: Threat) -> bool:
    """The adaptive default weighs the evidence for itself, and may have made little of it."""
    accounts = [each.workings[LOSS_CHANGES] for each in reserves.estimates.values() if LOSS_CHANGES in each.workings]
    sizes = dict(zip(accounts[0]["subject"], accounts[0]["size"], strict=True)) if accounts else {}
    return bool(abs(sizes.get(threat.adapted_as, 0)) >= LEAST_ADAPTED)


def _seen(verdicts: Sequence[Diagnostic]) -> str:
    tested, size = listed(each.measure for each in verdicts), max(each.statistic for each in verdicts)
    return THREATS[verdicts[0].test].seen.format(tested=tested, size=size) or verdicts[0].message


def _stake(reserves: Reserves, doubted: Sequence[str], typed: Sequence[str], apart: Mapping[str, float]) -> str:
    """Each part of a selection counts by its size, so that a negative one cancels nothing."""
    shares = []
    for selection, kind in ((SELECTED, "loss"), (SELECTED_DCC, "DCC")):
        if selection in doubted:
            weights = reserves.weights[selection].weights
            # An ultimate that is picked by hand is no estimate, and its reserve is the selection's.
            parts = {name: reserves.estimates.get(name, reserves.estimates[selection]) for name in weights}
            sizes = {name: float(weights[name] @ abs(part.reserve)) for name, part in parts.items()}
            whole = sum(sizes.values()) + abs(apart.get(selection, 0.0))
            shares.append(part_of(sum(sizes.get(name, 0.0) for name in doubted), whole, f"the {kind} reserve"))
    if not shares:
        return f"This bears on {as_typed(typed)}, but not on the selected reserve."
    return f"This bears on {listed(shares)}{f', and on {as_typed(typed)}' if typed else ''}."


def _remedy(threat: Threat, answers: Answers) -> str:
    steps = [threat.remedy] if threat.remedy else []
    if threat.question and getattr(answers, threat.question):
        steps.insert(0, f"see the claim department's answer on {threat.question.replace('_', ' ')}")
    elif threat.question:
        steps.insert(0, f"record the claim department's explanation as `{threat.question}` under [loss.answers]")
    text = ", and ".join(steps)
    return f"{text[0].upper()}{text[1:]}."
