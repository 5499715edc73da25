"""A book as its single choices. They are what a change is made of, what is merged, and what Save lists."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel

from reserveflow.booking.settings import MARGIN_KEYS
from reserveflow.loss.selection.choices import ABOUT, long_form
from reserveflow.loss.selection.judgment_log import AVERAGING, EVERY_ORIGIN, ratio_name
from reserveflow.loss.settings import SELECTED, SELECTED_DCC
from reserveflow.report.formats import method_name, number, words
from reserveflow.review.editing.keys import BookKeys, KeyPath, Keys
from reserveflow.tables.loss import DCC_MEASURES
from reserveflow.wording import listed

DEFAULT = "default"  # the default estimate's name, once a segment names others beside it
WEIGHTS = {SELECTED: "Weights, all origins", SELECTED_DCC: "DCC weights"}
BOUNDS = {"drop_above": "ratios above", "drop_below": "ratios below"}
OF_ORIGIN = (SELECTED, "ultimate", "loss_ratio")


class Choice(BaseModel, frozen=True):
    """Some `keys` of the table at `path`, or of the one `within` it. One that is not its main choice has a `name`.

    An `item` stands in a list, and a `note` has no reason or date. Weights that the book leaves out are `implied`.
    `inflation` has keys of its own for its reason and date, and is never read from the book's for a segment.
    """

    subject: str
    text: str
    path: KeyPath
    keys: dict[str, Any]
    form: Literal["keys", "item", "note", "implied", "inflation"] = "keys"
    within: str = ""
    name: str = ""
    reason: str = ""
    set_at: date | None = None

    @property
    def takes_reason(self) -> bool:
        return self.form not in ("note", "implied")

    def about_in(self, table: BookKeys) -> dict[str, Any]:
        """The reason and the date that a table gives it."""
        prefix, own = "inflation_" * (self.form == "inflation"), table.get("reasons", {}).get(self.name, table)
        day = own.get(f"{prefix}set_at") or table.get(f"{prefix}set_at")
        return {"reason": own.get(f"{prefix}reason", ""), "set_at": day and date.fromisoformat(str(day)[:10])}


def choices_of(given: BookKeys, segment: str | None) -> dict[str, Choice]:
    """By subject: those that hold for a segment, or with no segment those that are made for the whole book."""
    keys = Keys(given, segment)
    own = _of_book(keys["events",] or {}) if segment is None else _of_segment(keys)
    ulae, booking = (Keys(given, segment, inherits=False)[part,] or {} for part in ("ulae", "booking"))
    return {each.subject: each for each in (*own, *_inflation(ulae), *_margin(booking))}


def by_origin(loss_ratio: Any) -> dict[str, Any]:
    return (
        dict(loss_ratio)
        if isinstance(loss_ratio, Mapping)
        else {}
        if loss_ratio is None
        else {EVERY_ORIGIN: loss_ratio}
    )


def _choice(subject: str, text: str, path: KeyPath, table: BookKeys, keys: BookKeys, **more: Any) -> Choice:
    choice = Choice(subject=subject, text=text, path=path, keys=_bare(keys), **more)
    return choice.model_copy(update=choice.about_in(table))


def _of_book(events: BookKeys) -> Iterator[Choice]:
    for name, own in events.items():
        shown = {key: listed(each) if isinstance(each, list) else each for key, each in own.items() if key != "apart"}
        text = ("reserved apart" if own.get("apart", True) else "left in the triangles") + f": {_listed(shown)}"
        yield _choice(f"Event {name}", text, ("events", name), own, own)


def _of_segment(keys: Keys) -> Iterator[Choice]:
    loss, study, ulae = (keys[part,] or {} for part in ("loss", "study", "ulae"))
    for name, options in loss.get("estimates", {}).items():
        yield from _of_estimate(name, options)
    yield from (_weights(loss, key) for key in WEIGHTS)
    for label, own in loss.get("origins", {}).items():
        path = "loss", "origins", label
        if chosen := _some(own, *OF_ORIGIN):
            yield _choice(f"Origin {label}", _listed(chosen.get(SELECTED, chosen)), path, own, chosen)
        if chosen := _some(own, "dcc_ultimate"):
            text = f"ultimate {number(own['dcc_ultimate'], 2)}"
            yield _choice(dcc_of(label), text, path, own, chosen, name="dcc_ultimate")
    for label, own in loss.get("ages", {}).items():
        yield _choice(f"Ages {label}", _listed(own[SELECTED]), ("loss", "ages", label), own, own)
    if chosen := _some(loss, "seasonality"):
        yield _choice("Seasonality", str(loss["seasonality"]), ("loss",), loss, chosen, name="seasonality")
    if own := loss.get("large_claims"):
        yield _choice("Large claims", _listed(own), ("loss", "large_claims"), own, own)
    for measure, shares in loss.get("benchmarks", {}).items():
        subject = f"Benchmark shown for {measure}"
        yield _choice(subject, _listed(shares), ("loss", "benchmarks", measure), {}, shares, form="note")
    for band, cost in study.get(SELECTED, {}).items():
        more = {"within": SELECTED, "name": f"{SELECTED} {band}"}
        yield _choice(f"Standard for {band}", number(cost, 2), ("study",), study, {band: cost}, **more)
    if chosen := _some(ulae, SELECTED):
        yield _choice("ULAE weights", _listed(ulae[SELECTED]), ("ulae",), ulae, chosen)


def _weights(loss: BookKeys, key: str) -> Choice:
    """With no weights the named estimates count equally, so to name one is to choose weights too."""
    dcc, name = key == SELECTED_DCC, key * (key == SELECTED_DCC)
    if key in loss:
        return _choice(WEIGHTS[key], _listed(loss[key]), ("loss",), loss, {key: loss[key]}, name=name)
    named = loss.get("estimates", {})
    equal = {each: 1 for each, options in named.items() if (options.get("measure") in DCC_MEASURES) == dcc}
    text, keys = (_listed(equal), {key: equal}) if equal else ("the default’s", {})
    return _choice(WEIGHTS[key], text, ("loss",), {} if dcc else loss, keys, name=name, form="implied")


def _of_estimate(name: str, options: BookKeys) -> Iterator[Choice]:
    path = "loss", "estimates", name
    apart = (*AVERAGING, *BOUNDS, "loss_ratio", "exclude", "factors", "tail", "benchmark")
    if main := {key: value for key, value in _bare(options).items() if key not in apart}:
        others = _listed({key: value for key, value in main.items() if key not in ("method", "measure")})
        main["measure"] = main.get("measure", "paid")
        text = f"{method_name(main.get('method', ''))} on {main['measure']}"
        yield _choice(name, ", ".join(filter(None, [text, others])), path, options, main)
    if chosen := _some(options, *AVERAGING):
        yield _choice(
            f"{name}: average", _listed(chosen).removeprefix("average "), path, options, chosen, name="average"
        )
    for key in filter(options.__contains__, BOUNDS):
        text = "left out" + _listed({"": options[key]}).replace(" ", " from ", 1)
        yield _choice(f"{name}: {BOUNDS[key]} a bound", text, path, options, {key: options[key]}, name=key)
    for label, ratio in by_origin(options.get("loss_ratio")).items():
        subject = f"{name}: loss ratio" + f" of {label}" * (label != EVERY_ORIGIN)
        yield _choice(subject, str(ratio), path, options, {label: ratio}, within="loss_ratio", name=ratio_name(label))
    for each in options.get("exclude", ()):
        yield _choice(f"{name}: {exclusion_name(each)}", "left out", (*path, "exclude"), each, each, form="item")
    picks = {("factors", span): f"factor {span}" for span in options.get("factors", {})}
    for place, subject in (picks | {(key,): key for key in _some(options, "tail", "benchmark")}).items():
        pick = long_form(Keys(options)[place])
        yield _choice(f"{name}: {subject}", _listed(pick).removeprefix("factor "), path + place, pick, pick)


def dcc_of(label: str) -> str:
    return f"DCC of origin {label}"


def exclusion_name(exclusion: BookKeys) -> str:
    return _listed(_some(exclusion, "origin", "diagonal", "ages"))


def _margin(booking: BookKeys) -> Iterator[Choice]:
    if chosen := _some(booking, *MARGIN_KEYS):
        yield _choice("Margin", _listed(chosen), ("booking",), booking, chosen)


def _inflation(ulae: BookKeys) -> Iterator[Choice]:
    if chosen := _some(ulae, "inflation"):
        text = rate if isinstance(rate := ulae["inflation"], str) else f"{100 * rate:.6g}%"
        yield _choice("Inflation of claim handling", text, ("ulae",), ulae, chosen, form="inflation")


def _some(table: BookKeys, *keys: str) -> dict[str, Any]:
    return {key: table[key] for key in keys if key in table}


def _bare(table: BookKeys) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in ABOUT}


def _listed(table: BookKeys) -> str:
    def shown(key: str, value: Any) -> str:
        if value is True:
            return words(key).lower()
        if isinstance(value, Mapping):
            return f"{key} ({_listed(value)})"
        return f"{key} {number(value, 2) if key in ('ultimate', 'margin_amount') else value}"

    return ", ".join(shown(key, value) for key, value in _bare(table).items())
