"""The choices in which two versions of a book differ, each with the key that holds its reason."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from reserveflow.book.load import segment_keys
from reserveflow.report.formats import method_name, number, words
from reserveflow.review.editing.keys import BookKeys, KeyPath, Keys

DEFAULT = "default"  # the default estimate's name, once a segment names others beside it
AS_DEFAULT = {DEFAULT: 1}


@dataclass(frozen=True)
class Choice:
    """Its reason is the key `reason_key` of the table at `path`, or of the item `index` of the list there."""

    subject: str
    text: str
    path: KeyPath
    reason: str = ""
    reason_key: str | None = "reason"
    index: int | None = None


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
        return self.after.reason if self.after and not (self.before and self.before.reason == self.after.reason) else ""


def differences(saved: BookKeys, draft: BookKeys) -> list[Difference]:
    old, new = saved.get("segments", {}), draft.get("segments", {})
    found = list(_differing(None, _inflation(saved), _inflation(draft)))
    for segment in sorted(name for name in {*old, *new} if old.get(name) != new.get(name)):
        # Both over the draft's book, so that a change to the whole book is not asked about again for each segment.
        before, after = (segment_keys({**draft, "segments": each}, segment) for each in (old, new))
        found += _differing(segment, _choices(before), _choices(after))
    return found


def with_reasons(draft: BookKeys, found: list[Difference], reasons: Mapping[str, str]) -> BookKeys:
    for difference in found:
        keys, reason = Keys(draft, difference.segment), reasons.get(difference.key, "").strip()
        if (choice := difference.after) and choice.reason_key and reason:
            _give_reason(keys, choice, choice.reason_key, reason)
        draft = keys.given
    return draft


def _give_reason(keys: Keys, choice: Choice, key: str, reason: str) -> None:
    held = keys[choice.path]
    if choice.index is not None:
        keys[choice.path] = [{**each, key: reason} if at == choice.index else each for at, each in enumerate(held)]
    elif {"tail", "factors", "origins"} & set(choice.path[1::2]):  # a segment's own replaces the book's whole
        keys[choice.path] = {**_table(held), key: reason}
    else:
        keys[*choice.path, key] = reason


def _differing(segment: str | None, before: Iterator[Choice], after: Iterator[Choice]) -> Iterator[Difference]:
    old, new = ({each.subject: each for each in choices} for choices in (before, after))
    for subject in {**new, **old}:
        was, now = old.get(subject), new.get(subject)
        if (was and was.text) != (now and now.text):
            yield Difference(segment, was, now)


def _choices(keys: BookKeys) -> Iterator[Choice]:
    loss, study, ulae = (keys.get(part, {}) for part in ("loss", "study", "ulae"))
    for name, options in loss.get("estimates", {}).items():
        yield from _of_estimate(name, options)
    # One reason serves the weights of loss and of DCC.
    weights = [_listed(loss["selected"])] if loss.get("selected", AS_DEFAULT) != AS_DEFAULT else []
    if weights := weights + ([f"DCC: {_listed(loss['selected_dcc'])}"] if "selected_dcc" in loss else []):
        yield Choice("Weights, all origins", "; ".join(weights), ("loss",), loss.get("reason", ""))
    for label, own in loss.get("origins", {}).items():
        text = _listed(own["selected"]) if "selected" in own else f"ultimate {number(own['ultimate'], 2)}"
        yield Choice(f"Origin {label}", text, ("loss", "origins", label), own.get("reason", ""))
    for measure, developed in loss.get("benchmarks", {}).items():
        yield Choice(f"Benchmark shown for {measure}", _listed(developed), (), reason_key=None)
    if study.get("selected"):
        yield Choice("Selected standards", _listed(study["selected"]), ("study",), study.get("reason", ""))
    if "selected" in ulae:
        yield Choice("ULAE weights", _listed(ulae["selected"]), ("ulae",), ulae.get("reason", ""))
    yield from _inflation(keys)


def _inflation(keys: BookKeys) -> Iterator[Choice]:
    if "inflation" in (ulae := keys.get("ulae", {})):
        text, key = f"{100 * ulae['inflation']:.6g}%", "inflation_reason"
        yield Choice("Inflation of claim handling", text, ("ulae",), ulae.get(key, ""), key)


def _of_estimate(name: str, options: BookKeys) -> Iterator[Choice]:
    path, apart = ("loss", "estimates", name), ("method", "measure", "reason", "exclude", "factors", "tail")
    method, measure = options["method"], options.get("measure", "paid")
    others = _listed({key: value for key, value in options.items() if key not in apart})
    if others or (name != DEFAULT and (name, method) != (f"{measure}_mack", "mack")):  # else every segment has it
        text = ", ".join(filter(None, [f"{method_name(method)} on {measure}", others]))
        yield Choice(name, text, path, options.get("reason", ""))
    for index, each in enumerate(options.get("exclude", ())):
        subject = f"{name}: {_listed(each)}"
        yield Choice(subject, "left out", (*path, "exclude"), each.get("reason", ""), index=index)
    picks = {("factors", span): f"factor {span}" for span in options.get("factors", {})}
    for place, subject in (picks | ({("tail",): "tail"} if "tail" in options else {})).items():
        pick = _table(Keys(options)[place])
        yield Choice(f"{name}: {subject}", _listed(pick).removeprefix("factor "), path + place, pick.get("reason", ""))


def _table(pick: Any) -> BookKeys:
    """A factor or a tail in its long form."""
    return pick if isinstance(pick, Mapping) else {"curve" if isinstance(pick, str) else "factor": pick}


def _listed(table: BookKeys) -> str:
    def shown(key: str, value: Any) -> str:
        if value is True:
            return words(key).lower()
        return f"{key} ({_listed(value)})" if isinstance(value, Mapping) else f"{key} {value}"

    return ", ".join(shown(key, value) for key, value in table.items() if key != "reason")
