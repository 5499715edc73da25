"""The choices in which two versions of a book differ, each with the key that holds its reason."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from reserveflow.book.load import segment_keys
from reserveflow.booking.settings import MARGIN_KEYS
from reserveflow.loss.selection.choices import ABOUT, long_form
from reserveflow.report.formats import method_name, number, words
from reserveflow.review.editing.keys import BookKeys, KeyPath, Keys
from reserveflow.wording import listed

DEFAULT = "default"  # the default estimate's name, once a segment names others beside it
AS_DEFAULT = {DEFAULT: 1}


@dataclass(frozen=True)
class Choice:
    """Its reason is the key `reason_key` of `table`, which is at `path`, or is the item `index` of the list there."""

    subject: str
    text: str
    path: KeyPath
    table: BookKeys
    reason_key: str | None = "reason"
    index: int | None = None

    @property
    def date_key(self) -> str:
        return str(self.reason_key).replace("reason", "set_at")

    @property
    def reason(self) -> str:
        return str(self.table.get(str(self.reason_key), ""))

    @property
    def set_at(self) -> Any:
        return self.table.get(self.date_key)


@dataclass(frozen=True)
class Difference:
    segment: str | None
    before: Choice | None
    after: Choice | None

    @property
    def subject(self) -> str:
        return next(each.subject for each in (self.after, self.before) if each)

    @property
    def key(self) -> str:
        """A reason typed for one value is not offered for another."""
        return json.dumps([self.segment, self.subject, self.after and self.after.text])

    @property
    def needs_reason(self) -> bool:
        return bool(self.after and self.after.reason_key)

    @property
    def suggested(self) -> str:
        """What the screen itself said of the choice. The reason for the value that it replaces is not offered."""
        was, now = self.before, self.after
        return now.reason if now and not (was and was.reason == now.reason and was.text != now.text) else ""


def differences(saved: BookKeys, draft: BookKeys) -> list[Difference]:
    old, new = saved.get("segments", {}), draft.get("segments", {})
    found = list(_differing(None, _inflation(saved), _inflation(draft)))
    found += _differing(None, _events(saved), _events(draft))
    found += _differing(None, _margin(saved), _margin(draft))
    for segment in sorted(name for name in {*old, *new} if old.get(name) != new.get(name)):
        # Both over the draft's book, so that a change to the whole book is not asked about again for each segment.
        before, after = (segment_keys({**draft, "segments": each}, segment) for each in (old, new))
        found += _differing(segment, _choices(before), _choices(after))
    return found


def with_reasons(draft: BookKeys, found: list[Difference], reasons: Mapping[str, str], as_of: date) -> BookKeys:
    """Each choice that has changed gets its reason, and the date that it was made for."""
    for difference in found:
        keys, reason = Keys(draft, difference.segment), reasons.get(difference.key, "").strip()
        if (choice := difference.after) and choice.reason_key and reason:
            amend(keys, choice.path, choice.index, {choice.reason_key: reason, choice.date_key: as_of})
        draft = keys.given
    return draft


def amend(keys: Keys, path: KeyPath, index: int | None, changed: BookKeys) -> None:
    """Sets some keys of the table at `path`, or of the item `index` of the list there."""
    held = keys[path]
    if index is not None:
        keys[path] = [{**each, **changed} if at == index else each for at, each in enumerate(held)]
    elif {"tail", "factors", "benchmark", "origins", "ages"} & set(path[1::2]):  # a segment's replaces the book's whole
        keys[path] = {**long_form(held), **changed}
    else:
        for key, value in changed.items():
            keys[*path, key] = value


def _differing(segment: str | None, before: Iterator[Choice], after: Iterator[Choice]) -> Iterator[Difference]:
    old, new = ({each.subject: each for each in choices} for choices in (before, after))
    for subject in {**new, **old}:
        was, now = old.get(subject), new.get(subject)
        if (was and was.text) != (now and now.text) or (was and now and now.set_at not in (None, was.set_at)):
            yield Difference(segment, was, now)


def _choices(keys: BookKeys) -> Iterator[Choice]:
    loss, study, ulae = (keys.get(part, {}) for part in ("loss", "study", "ulae"))
    for name, options in loss.get("estimates", {}).items():
        yield from _of_estimate(name, options)
    # One reason serves the weights of loss and of DCC.
    weights = [_listed(loss["selected"])] if loss.get("selected", AS_DEFAULT) != AS_DEFAULT else []
    if weights := weights + ([f"DCC: {_listed(loss['selected_dcc'])}"] if "selected_dcc" in loss else []):
        yield Choice("Weights, all origins", "; ".join(weights), ("loss",), loss)
    for label, own in loss.get("origins", {}).items():
        parts = [f"{words(key).lower()} {number(own[key], 2)}" for key in ("ultimate", "dcc_ultimate") if key in own]
        parts += [_listed(own.get("selected") or {key: own[key]}) for key in ("selected", "loss_ratio") if key in own]
        yield Choice(f"Origin {label}", "; ".join(parts), ("loss", "origins", label), own)
    for label, own in loss.get("ages", {}).items():
        yield Choice(f"Ages {label}", _listed(own["selected"]), ("loss", "ages", label), own)
    for measure, developed in loss.get("benchmarks", {}).items():
        yield Choice(f"Benchmark shown for {measure}", _listed(developed), (), {}, reason_key=None)
    if study.get("selected"):
        yield Choice("Selected standards", _listed(study["selected"]), ("study",), study)
    if "selected" in ulae:
        yield Choice("ULAE weights", _listed(ulae["selected"]), ("ulae",), ulae)
    yield from _inflation(keys)
    yield from _margin(keys)


def _events(keys: BookKeys) -> Iterator[Choice]:
    for name, own in keys.get("events", {}).items():
        shown = {
            key: listed(value) if isinstance(value, list) else value for key, value in own.items() if key != "apart"
        }
        text = ("reserved apart" if own.get("apart", True) else "left in the triangles") + f": {_listed(shown)}"
        yield Choice(f"Event {name}", text, ("events", name), own)


def _margin(keys: BookKeys) -> Iterator[Choice]:
    own = keys.get("booking", {})
    for key in filter(own.__contains__, MARGIN_KEYS):
        yield Choice("Margin", _listed({key: own[key]}), ("booking",), own)


def _inflation(keys: BookKeys) -> Iterator[Choice]:
    if "inflation" in (ulae := keys.get("ulae", {})):
        text, key = f"{100 * ulae['inflation']:.6g}%", "inflation_reason"
        yield Choice("Inflation of claim handling", text, ("ulae",), ulae, key)


def _of_estimate(name: str, options: BookKeys) -> Iterator[Choice]:
    path, apart = ("loss", "estimates", name), ("method", "measure", "exclude", "factors", "tail")
    method, measure = options["method"], options.get("measure", "paid")
    others = _listed({key: value for key, value in options.items() if key not in apart})
    if others or (name != DEFAULT and (name, method) != (f"{measure}_mack", "mack")):  # else every segment has it
        text = ", ".join(filter(None, [f"{method_name(method)} on {measure}", others]))
        yield Choice(name, text, path, options)
    for index, each in enumerate(options.get("exclude", ())):
        subject = f"{name}: {_listed(each)}"
        yield Choice(subject, "left out", (*path, "exclude"), each, index=index)
    picks = {("factors", span): f"factor {span}" for span in options.get("factors", {})}
    for place, subject in (picks | ({("tail",): "tail"} if "tail" in options else {})).items():
        pick = long_form(Keys(options)[place])
        yield Choice(f"{name}: {subject}", _listed(pick).removeprefix("factor "), path + place, pick)


def _listed(table: BookKeys) -> str:
    def shown(key: str, value: Any) -> str:
        if value is True:
            return words(key).lower()
        return f"{key} ({_listed(value)})" if isinstance(value, Mapping) else f"{key} {value}"

    return ", ".join(shown(key, value) for key, value in table.items() if key not in ABOUT)
