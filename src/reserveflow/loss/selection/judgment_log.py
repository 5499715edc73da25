"""Every choice that the book makes about a segment's loss reserve, with its reason and its date."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from reserveflow.loss.estimate import Columns
from reserveflow.loss.patterns.judgment import AveragingOptions, DevelopmentOptions, Tail
from reserveflow.loss.registry import EstimateOptions
from reserveflow.loss.selection.ageing import Since
from reserveflow.loss.selection.choices import Place
from reserveflow.loss.settings import SELECTED, SELECTED_DCC, Answers, LossSettings, OriginChoice
from reserveflow.options import Judgment, Judgments
from reserveflow.periods import month_of

JUDGMENTS = "_judgments"  # `loss_judgments`, before each one's effect is known
EVERY_ORIGIN = ".."
AVERAGING = ("average", "latest", "exclude_high_low", "exclude_first")
QUESTIONS = {
    "case_reserving": "Has the way that case reserves are set changed, making them stronger or weaker?",
    "settlement": "Are claims being settled faster or more slowly than before?",
    "reporting": "Has the way that claims are reported or recorded changed?",
    "procedures": "Have claim handling procedures, tactics or policies changed?",
    "business_mix": "Has the book changed by territory, class, limit or deductible?",
    "reflected": "How are these changes allowed for in developing losses to ultimate?",
}


@dataclass(frozen=True)
class Entry:
    """`table` is the one at `place` in `[loss]`. The choice is some `keys` of it, or else all.

    One that is not the table's main choice has a `name` under its `reasons`.
    """

    estimate: str
    kind: str
    subject: str
    choice: str
    table: Judgment
    place: Place
    keys: tuple[str, ...] = ()
    name: str = ""
    label: str = ""  # the origins of one loss ratio among several

    @property
    def made(self) -> Judgment:
        return self.table.dated_for(self.name) if isinstance(self.table, Judgments) else self.table

    @property
    def reason(self) -> str:
        """A table's reason is repeated for its DCC, and not for every option."""
        is_own = self.made is not self.table
        return self.made.reason if is_own or not self.name or self.estimate == SELECTED_DCC else ""

    @property
    def places(self) -> list[Place]:
        """What to take out of `[loss]`, to do without it."""
        return [(*self.place, key, *filter(None, [self.label])) for key in self.keys] or [self.place]

    def is_about(self, since: Since) -> bool:
        if self.place[:1] == ("origins",):
            return since.place == (*self.place, "dcc_ultimate" if self.estimate == SELECTED_DCC else "loss")
        return any(place[: len(since.place)] == since.place for place in self.places)


def ratio_name(label: str) -> str:
    """Under an estimate's `reasons`, that of its loss ratio for some origins, or for all."""
    return "loss_ratio" if label in ("", EVERY_ORIGIN) else f"loss_ratio {label}"


def entries(settings: LossSettings) -> list[Entry]:
    found = [entry for name, options in settings.estimates.items() for entry in _of_estimate(name, options)]
    return [*found, *_of_selection(settings)]


def judgments(settings: LossSettings, as_of: date, since: Sequence[Since] = ()) -> Columns:
    listed = entries(settings)
    dates = [entry.made.set_at or as_of for entry in listed]
    news = [[each for each in since if entry.is_about(each)] for entry in listed]
    return {name: [getattr(entry, name) for entry in listed] for name in ("estimate", "kind", "subject", "choice")} | {
        "reason": [entry.reason for entry in listed],
        "set_at": dates,
        "age_months": [month_of(as_of) - month_of(day) for day in dates],
        "state": [
            "stale" if any(each.is_stale for each in own) else "carried" if day < as_of else "new"
            for day, own in zip(dates, news, strict=True)
        ],
        "since": [" ".join(each.words for each in own if each.words) for own in news],
    }


def answers(given: Answers) -> Columns:
    """Stergiou's interrogatories. Once one is answered all are listed, so that a gap shows."""
    topics = list(QUESTIONS) if any(getattr(given, topic) for topic in QUESTIONS) else []
    return {
        "topic": topics,
        "question": [QUESTIONS[topic] for topic in topics],
        "answer": [getattr(given, topic) for topic in topics],
        "answered_by": given.answered_by,
        "answered_on": given.answered_on,
    }


def _of_selection(settings: LossSettings) -> Iterator[Entry]:
    if settings.selected or settings.reason:
        choice = _shares(settings.selected) if settings.selected else "the default weights"
        yield Entry(SELECTED, "weights", "all origins", choice, settings, (), ("selected",))
    for label, by_age in settings.ages.items():
        yield Entry(SELECTED, "weights", f"ages {label}", _shares(by_age.selected), by_age, ("ages", label))
    for label, own in settings.origins.items():
        yield from _of_origin(label, own)
    if settings.seasonality:
        choice = ", ".join(f"{weight:g}" for weight in settings.seasonality)
        yield Entry(SELECTED, "seasonality", "the latest origin", choice, settings, (), ("seasonality",), "seasonality")
    if large := settings.large_claims:
        choice = f"capped at {large.cap:,.0f}" + ("" if large.load is None else f", excess load {large.load:.1%}")
        yield Entry(SELECTED, "large_claims", "each claim", choice, large, ("large_claims",))
    if settings.selected_dcc:
        choice = _shares(settings.selected_dcc)
        yield Entry(SELECTED_DCC, "weights", "all origins", choice, settings, (), ("selected_dcc",), "selected_dcc")


def _of_origin(label: str, own: OriginChoice) -> Iterator[Entry]:
    def entry(estimate: str, kind: str, key: str, choice: str) -> Entry:
        keys = (key,) if own.of_loss and own.of_dcc else ()
        return Entry(
            estimate, kind, f"origin {label}", choice, own, ("origins", label), keys, key * (estimate == SELECTED_DCC)
        )

    if own.selected:
        yield entry(SELECTED, "weights", "selected", _shares(own.selected))
    if own.loss_ratio is not None:
        yield entry(SELECTED, "loss_ratio", "loss_ratio", f"{own.loss_ratio:g}")
    for estimate, key in (SELECTED, "ultimate"), (SELECTED_DCC, "dcc_ultimate"):
        if (amount := getattr(own, key)) is not None:
            yield entry(estimate, "ultimate", key, f"{amount:,.2f}".removesuffix(".00"))


def _of_estimate(name: str, options: EstimateOptions) -> Iterator[Entry]:
    own, listed_apart = ("estimates", name), {*DevelopmentOptions.model_fields, "loss_ratio"}
    others = {key: value for key, value in options if key in options.model_fields_set - listed_apart}
    if options.reason or others:
        choice = ", ".join(f"{key} = {'none' if value is None else value}" for key, value in others.items())
        subject, keys = f"{options.method} on {options.measure}", (*others, "reason")
        yield Entry(name, "estimate", subject, choice or "as standard", options, own, keys)
    if (ratio := getattr(options, "loss_ratio", None)) is not None:
        for label, value in (ratio if isinstance(ratio, dict) else {"": ratio}).items():
            subject = f"origin {label}" if label else "all origins"
            made = Entry(name, "loss_ratio", subject, f"{value:g}", options, own, ("loss_ratio",), ratio_name(label))
            yield replace(made, label=label)
    for index, exclusion in enumerate(getattr(options, "exclude", ())):
        yield Entry(name, "exclusion", str(exclusion), "left out", exclusion, (*own, "exclude", index))
    if isinstance(options, AveragingOptions) and (
        options.average != "volume" or options.latest or options.exclude_high_low
    ):
        yield Entry(name, "average", "link ratios", _of_average(options), options, own, AVERAGING, "average")
    if isinstance(options, DevelopmentOptions):
        yield from _of_pattern(name, options)
    if isinstance(tail := getattr(options, "tail", None), Tail):
        subject = f"from age {tail.from_age_months}" if tail.from_age_months else "from the last age"
        choice = f"{tail.curve} curve" if tail.curve else f"{tail.factor:g}"
        choice += f", fitted without ages {', '.join(tail.fit_exclude)}" if tail.fit_exclude else ""
        yield Entry(name, "tail", subject, choice, tail, (*own, "tail"))


def _of_pattern(name: str, options: DevelopmentOptions) -> Iterator[Entry]:
    own = "estimates", name
    for side, bound in ("above", options.drop_above), ("below", options.drop_below):
        if bound:
            spans = bound if isinstance(bound, dict) else {"": bound}
            limits = ", ".join(f"{each:g}" + f" at ages {span}" * bool(span) for span, each in spans.items())
            keys = (f"drop_{side}",)
            yield Entry(name, "bound", f"link ratios {side} {limits}", "left out", options, own, keys, keys[0])
    for span, pick in options.factors.items():
        yield Entry(name, "factor", f"ages {span}", f"{pick.factor:g}", pick, (*own, "factors", span))
    if benchmark := options.benchmark:
        shares = ", ".join(f"{share:.1%} at {age}" for age, share in sorted(benchmark.developed.items()))
        choice = shares or f"the summed triangles of {', '.join(benchmark.segments)}"
        yield Entry(name, "benchmark", f"weight {benchmark.weight:.0%}", choice, benchmark, (*own, "benchmark"))


def _of_average(options: AveragingOptions) -> str:
    latest = options.latest
    counts = ", ".join(f"{n} at ages {span}" for span, n in latest.items()) if isinstance(latest, dict) else latest
    window = f" of the latest {counts}" + " that are not excluded" * options.exclude_first if latest else ""
    return f"{options.average} average{window}" + ", without the highest and lowest" * options.exclude_high_low


def _shares(weights: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {weight / sum(weights.values()):.1%}" for name, weight in weights.items())
