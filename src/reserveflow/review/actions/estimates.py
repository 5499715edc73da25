"""Adding, dropping and setting up a segment's estimates."""

import re
import tomllib
from typing import Any

from reserveflow.loss.registry import METHODS, EstimateOptions
from reserveflow.loss.selection.judgment_log import EVERY_ORIGIN
from reserveflow.loss.settings import SELECTED, SELECTED_DCC
from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.actions.work import PendingChange, action
from reserveflow.review.editing.choices import DEFAULT, by_origin
from reserveflow.review.editing.edits import edits_between
from reserveflow.review.editing.keys import KeyPath
from reserveflow.tables.loss import DCC_MEASURES, LOSS_WEIGHTS

ESTIMATES = ("loss", "estimates")
DOUBTFUL_RATIO = 2  # typed bare, one this high may be meant in percent


def own_estimate(work: PendingChange, estimate: str) -> KeyPath:
    """The keys of an estimate. If it is one of the default set, the segment now names it."""
    name_estimates(work, dcc=work.segment.estimates[estimate].measure in DCC_MEASURES, also=estimate)
    return (*ESTIMATES, estimate)


def name_estimates(work: PendingChange, *, dcc: bool, also: str = "") -> None:
    """Naming any estimate ends the default set. So the default is named too, and the reserve stays where it was."""
    keys, segment, before = work.keys, work.segment, work.keys.given
    if any((each.get("measure") in DCC_MEASURES) == dcc for each in (keys[ESTIMATES] or {}).values()):
        return
    tried = {name: each for name, each in segment.estimates.items() if (each.measure in DCC_MEASURES) == dcc}
    kept = {also, *segment.developed, *(name for path in _weights(work) for name in keys[path])}
    selection = SELECTED_DCC if dcc else SELECTED
    weighted = {row["estimate"] for row in segment.rows(LOSS_WEIGHTS, selection=selection)} & set(tried)
    parts = [
        name for name, each in tried.items() if each.method not in ("mack", "glm") and name not in segment.failures
    ]
    if parts and not dcc:  # even with no weight, to compare with
        keys[*ESTIMATES, DEFAULT] = {"method": segment.settings.default}
        keys["loss", selection] = keys["loss", selection] or {DEFAULT: 1}
        work.notices.append(f"The default’s parts now stand as one estimate, “{DEFAULT}”.")
    elif not keys["loss", selection] and weighted:
        keys["loss", selection], kept = dict.fromkeys(weighted, 1), kept | weighted
    for name in filter(kept.__contains__, tried):
        keys[*ESTIMATES, name] = _as_written(tried[name])
    work.spelled_out += edits_between(before, keys.given)


def _as_written(options: EstimateOptions) -> dict[str, Any]:
    return {"method": options.method, "measure": options.measure} | options.model_dump(
        mode="json", exclude_defaults=True
    )


def _weights(work: PendingChange) -> list[KeyPath]:
    """Every place where the segment's estimates are given weights."""
    origins = [
        ("loss", part, label, SELECTED) for part in ("origins", "ages") for label in work.keys["loss", part] or {}
    ]
    return [path for path in (("loss", SELECTED), ("loss", SELECTED_DCC), *origins) if work.keys[path]]


def required_options(method: str) -> list[str]:
    fields = METHODS.all()[method].options.model_fields
    return [key for key, field in fields.items() if field.is_required() and key != "method"]


@action
def add_estimate(work: PendingChange, method: str, measure: str, name: str = "", **needed: str) -> str:
    keys, segment, dcc = work.keys, work.segment, measure in DCC_MEASURES
    if method not in METHODS.all():
        raise Refusal(f"There is no method {method!r}.")
    taken = {*segment.estimates, DEFAULT}
    usual = f"{measure.removesuffix('_paid')}_{method}"
    name = name.strip() or next(each for n in range(1, 999) if (each := usual + f"_{n}" * (n > 1)) not in taken)
    if name in taken:
        raise Refusal(f"The name {name} is taken. Choose another.")
    name_estimates(work, dcc=dcc)
    selection = ("loss", SELECTED_DCC if dcc else SELECTED)
    # With no weights the named estimates count equally, and the newcomer would move the reserve unasked.
    equal = [each for each in segment.settings.named(dcc=dcc) if each not in segment.failures]
    keys[selection] = keys[selection] or dict.fromkeys(equal, 1) or None
    options = {key: _typed_option(work, needed[key].strip()) for key in required_options(method) if needed.get(key)}
    keys[*ESTIMATES, name] = {"method": method, "measure": measure, **options}
    work.notices.append(f"{name} is added" + (", with no weight yet." if keys[selection] else "."))
    return f"add {name}"


@action
def drop_estimate(work: PendingChange, estimate: str) -> str:
    keys, path = work.keys, (*ESTIMATES, estimate)
    if not keys[path]:
        raise Refusal(f"{estimate} comes with the default, and is not in the book. To do without it, select another.")
    for place in _weights(work):
        if estimate in keys[place]:
            rest = {name: weight for name, weight in keys[place].items() if name != estimate}
            where = f"{place[1].replace('origins', 'origin')} {place[2]}" if place[2:] else "all origins"
            if not any(rest.values()):
                raise Refusal(f"{estimate} has all the weight for {where}. Give another estimate some first.")
            if place[2:]:
                keys[place[:-1]] = {**keys[place[:-1]], SELECTED: rest}
            else:
                keys[place] = rest
    keys[path] = None
    return f"drop {estimate}"


@action
def set_option(work: PendingChange, estimate: str, option: str, text: str) -> str:
    is_ratio = option.endswith("loss_ratio") and "{" not in text
    value = _loss_ratio(work, estimate, text) if is_ratio else _typed_option(work, text.strip())
    work.keys[*own_estimate(work, estimate), option] = value
    return f"{estimate}: {option}"


def _typed_option(work: PendingChange, text: str) -> Any:
    if re.match(r"[-+.\d]|$", text):
        return work.number(text, "amount" if "," in text and "%" not in text else "ratio")
    if not re.match(r"[\[{]|true$|false$", text):
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        raise Refusal('Write a list like [1, 2] or a table like { "2024" = 0.65 }.') from None


def _loss_ratio(work: PendingChange, estimate: str, text: str) -> float | None:
    per_unit = is_per_unit(work.segment.estimates[estimate])
    ratio = work.number(text, "amount" if per_unit else "ratio")
    if ratio is not None and ratio >= DOUBTFUL_RATIO and not per_unit and "%" not in text:
        raise Refusal(f"Is that {ratio:g}% or {100 * ratio:g}%? Write it with the % sign.")
    if ratio is not None and ratio < 0:
        raise Refusal("A loss ratio cannot be below zero.")
    return ratio


@action
def set_loss_ratio(work: PendingChange, estimate: str, text: str, origin: str = EVERY_ORIGIN) -> str:
    path, ratio = (*own_estimate(work, estimate), "loss_ratio"), _loss_ratio(work, estimate, text)
    ratios = {label: each for label, each in {**by_origin(work.keys[path]), origin: ratio}.items() if each is not None}
    work.keys[path] = ratios[EVERY_ORIGIN] if list(ratios) == [EVERY_ORIGIN] else ratios or None
    return f"{estimate}: loss ratio" + f" of {origin}" * (origin != EVERY_ORIGIN)


def is_per_unit(options: EstimateOptions) -> bool:
    """Whether its "loss ratio" is an amount for each unit of exposure."""
    return getattr(options, "exposure", None) == "exposures"
