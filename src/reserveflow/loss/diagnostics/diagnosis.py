"""Runs the tests of a segment's data, and says which estimates a failed one undermines."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial

from reserveflow.errors import CannotFit
from reserveflow.loss.diagnostics import claim_tests, mack_tests
from reserveflow.loss.diagnostics.verdict import Diagnostic
from reserveflow.loss.estimate import Columns, Remark, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.registry import EstimateOptions
from reserveflow.loss.reserving import Reserves
from reserveflow.loss.settings import Answers
from reserveflow.tables.loss import DCC_MEASURES, LOSS_CHANGES, LOSS_DIAGNOSTICS

# Claims by dimension, then by origin and value.
ClaimMix = Mapping[str, Mapping[tuple[date, str], float]]


@dataclass(frozen=True)
class Threat:
    """What a failure puts in doubt: the development of `measures`, except by the methods that allow for it."""

    measures: tuple[str, ...]
    allowed_for: tuple[str, ...] = ()
    question: str = ""
    remedy: str = ""
    adapted_as: str = ""  # the step by which the adaptive default allows for it


EVERYTHING = ("paid", "incurred", *DCC_MEASURES)
ADAPTIVE = ("adaptive", "adaptive_projection", "claim_model")
LEAST_ADAPTED = 0.05
THREATS = {
    "case_adequacy": Threat(
        ("incurred",), ("case_adequacy",), "case_reserving", 'method = "case_adequacy"', "case_adequacy"
    ),
    "disposal_rate": Threat(
        ("paid", "dcc_paid"), ("settlement_rate", "csr"), "settlement", 'method = "settlement_rate"', "settlement"
    ),
    "severity_trend": Threat(("paid",), (), "procedures"),
    "frequency_trend": Threat(EVERYTHING, (), "reporting"),
    "business_mix": Threat(EVERYTHING, (), "business_mix"),
}


def diagnose(
    reserves: Reserves, answers: Answers, mix: ClaimMix | None = None
) -> tuple[list[tuple[str, Columns]], list[Remark]]:
    """The tables of all the tests, and a warning for each failure that bears on an estimate."""
    tables: list[tuple[str, Columns]] = []
    findings: list[Remark] = []
    for verdict in _verdicts(reserves, mix or {}):
        threat = THREATS.get(verdict.test) or Threat((verdict.measure,))
        doubted = _undermined(reserves, threat) if verdict.result == "failed" else []
        row = {key: getattr(verdict, key) for key in ("test", "measure", "result", "statistic", "p_value", "message")}
        tables += [(LOSS_DIAGNOSTICS, row | {"undermines": ", ".join(doubted)}), *verdict.workings.items()]
        if doubted:
            findings.append(warning(verdict.test, _message(verdict, threat, doubted, answers)))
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


def _undermined(reserves: Reserves, threat: Threat) -> list[str]:
    allowed = threat.allowed_for + ADAPTIVE * _is_adapted_to(reserves, threat)

    def develops(options: EstimateOptions) -> set[str]:
        if options.method in ("expected_loss_ratio", *allowed):
            return set()
        both = options.method in ("munich", "blend", "adaptive", "claim_model") and options.measure not in DCC_MEASURES
        return {"paid", "incurred"} if both else {options.measure}

    fitted = {name: options for name, options in reserves.options.items() if name in reserves.estimates}
    doubted = [name for name, options in fitted.items() if develops(options) & set(threat.measures)]
    return doubted + [name for name, weighting in reserves.weights.items() if set(weighting.weights) & set(doubted)]


def _is_adapted_to(reserves: Reserves, threat: Threat) -> bool:
    """The adaptive default weighs the evidence for itself, and may have made little of it."""
    accounts = [each.workings[LOSS_CHANGES] for each in reserves.estimates.values() if LOSS_CHANGES in each.workings]
    sizes = dict(zip(accounts[0]["subject"], accounts[0]["size"], strict=True)) if accounts else {}
    return bool(abs(sizes.get(threat.adapted_as, 0)) >= LEAST_ADAPTED)


def _message(verdict: Diagnostic, threat: Threat, doubted: list[str], answers: Answers) -> str:
    message = f"{verdict.message} This undermines {', '.join(doubted)}."
    if threat.remedy:
        message += f" An estimate with {threat.remedy} adjusts for it."
    if threat.question and getattr(answers, threat.question):
        return f"{message} See the claim department's answer on {threat.question.replace('_', ' ')}."
    if threat.question:
        return f"{message} Ask the claim department, and keep the answer as `{threat.question}` under [loss.answers]."
    return message
