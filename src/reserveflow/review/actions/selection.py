"""Weights and ultimates, for all origins or for one."""

from datetime import date

from reserveflow.loss.origins import matching, names_one
from reserveflow.loss.selection.choices import ABOUT
from reserveflow.loss.settings import PICKED, SELECTED, SELECTED_DCC
from reserveflow.review.actions.judgments import pin_followers
from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.actions.typed import plain
from reserveflow.review.actions.work import PendingChange, action
from reserveflow.review.editing.choices import OF_ORIGIN
from reserveflow.review.editing.keys import KeyPath
from reserveflow.review.segment import Segment
from reserveflow.tables.loss import DCC_MEASURES, LOSS_WEIGHTS


def own_labels(segment: Segment) -> dict[date, str]:
    """The labels under `[loss.origins]` that name one origin alone, now and later, however they are spelled."""
    found = {}
    for label in segment.settings.origins if (shape := segment.shape) else ():
        if shape and names_one(label, shape.origin_months) and (named := matching(label, shape)).any():
            found[shape.origins[named.argmax()]] = label
    return found


def _path(work: PendingChange, origin: date) -> KeyPath:
    return "loss", "origins", own_labels(work.segment).get(origin) or work.segment.label(origin)


def _choose(work: PendingChange, place: KeyPath, key: str, value: object) -> None:
    """An origin's choice of loss, or of DCC, beside the other. None takes away only a choice of the same kind."""
    held = work.keys[place] or {}
    if held.get(key) == value and (value is not None or key != "ultimate" or "loss_ratio" not in held):
        return
    if value is not None and key != "dcc_ultimate":
        pin_followers(work, place[-1])
    replaced = (key,) if key == "dcc_ultimate" else OF_ORIGIN
    own = {name: each for name, each in held.items() if name not in replaced} | ({} if value is None else {key: value})
    work.keys[place] = own if own.keys() - set(ABOUT) else None


def with_weight(
    work: PendingChange, path: KeyPath, shown: dict[str, float], estimate: str, text: str
) -> dict[str, float]:
    """The other weights stay as they were `shown`, or as earlier cells of this paste have set them."""
    weight = work.number(text) or 0
    if weight < 0:
        raise Refusal("A weight cannot be below zero.")
    held = work.weights.setdefault((work.segment.name, path), {name: plain(each) for name, each in shown.items()})
    held[estimate] = weight
    return {name: each for name, each in held.items() if each}


@action
def set_weight(work: PendingChange, estimate: str, text: str, origin: date | None = None) -> str:
    """Where an origin is left with none, the more general weights apply again."""
    segment, keys = work.segment, work.keys
    if origin is None:
        path = ("loss", SELECTED_DCC if segment.estimates[estimate].measure in DCC_MEASURES else SELECTED)
        keys[path] = with_weight(work, path, general_weights(segment, path[1]), estimate, text) or {estimate: 0}
        return "weights of all origins"
    place = _path(work, origin)
    weights = with_weight(work, place, origin_weights(segment).get(origin, {}), estimate, text)
    _choose(work, place, SELECTED, weights or None)
    return f"weights of {place[-1]}"


def general_weights(segment: Segment, selection: str) -> dict[str, float]:
    """Those for all origins. Empty for the default's, which differ by origin."""
    named = segment.settings.named(dcc=selection == SELECTED_DCC)
    return getattr(segment.settings, selection) or {name: 1 for name in named if name not in segment.failures}


def origin_weights(segment: Segment) -> dict[date, dict[str, float]]:
    """An origin's own weights as they were typed, or else its shares."""
    weights: dict[date, dict[str, float]] = {}
    for row in segment.rows(LOSS_WEIGHTS, selection=SELECTED):
        if row["estimate"] != PICKED:
            weights.setdefault(row["origin"], {})[row["estimate"]] = round(row["weight"], 4)
    chosen = {origin: segment.settings.origins[label] for origin, label in own_labels(segment).items()}
    return weights | {origin: choice.selected or {} for origin, choice in chosen.items() if choice.of_loss}


@action
def select_estimate(work: PendingChange, estimate: str, origin: date | None = None) -> str:
    """That estimate alone. For all origins it replaces their own weights, but not an ultimate picked by hand."""
    if origin:
        if list(origin_weights(work.segment).get(origin, ())) != [estimate] or origin not in own_labels(work.segment):
            _choose(work, _path(work, origin), SELECTED, {estimate: 1})
        return f"{estimate} for {work.segment.label(origin)}"
    if work.segment.estimates[estimate].measure in DCC_MEASURES:
        work.keys["loss", SELECTED_DCC] = {estimate: 1}
    else:
        work.keys["loss", SELECTED] = {estimate: 1}
        for label, choice in work.segment.settings.origins.items():
            if choice.selected:
                _choose(work, ("loss", "origins", label), SELECTED, None)
                work.notices.append("The weights of single origins are replaced too.")
        if work.keys["loss", "ages"]:
            work.keys["loss", "ages"] = None
            work.notices.append("The weights by age are replaced too.")
    return f"{estimate} for all origins"


@action
def pick_ultimate(work: PendingChange, origin: date, text: str, dcc: bool = False) -> str:
    """A blank takes a typed ultimate away."""
    place, ultimate = _path(work, origin), work.number(text, "amount")
    paid = work.segment.triangles.get("dcc_paid" if dcc else "paid")
    if (
        ultimate
        and ultimate < 0
        and not (paid and origin in paid.origins and paid.latest[paid.origins.index(origin)] < 0)
    ):
        raise Refusal(
            "An ultimate cannot be below zero, since what has been paid is not. Type the whole ultimate, not a change."
        )
    _choose(work, place, "dcc_ultimate" if dcc else "ultimate", ultimate)
    return f"ultimate of {place[-1]}"
