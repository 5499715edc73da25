"""Keeping, updating and dropping the judgments of earlier quarters."""

from reserveflow.loss.origins import names_one
from reserveflow.loss.selection.by_origin import governing, named_by
from reserveflow.loss.selection.choices import Place
from reserveflow.loss.selection.judgment_log import Entry, entries
from reserveflow.loss.settings import SELECTED_DCC
from reserveflow.review.actions.work import PendingChange, Refusal, action, plain
from reserveflow.review.editing.choices import amend
from reserveflow.review.editing.keys import KeyPath


def pin_followers(work: PendingChange, label: str) -> None:
    """Origins that follow a choice because it is older than they are get their own, before it takes today's date."""
    if not (shape := work.segment.shape):
        return
    for origin, found in zip(shape.origins, governing(work.segment.settings, shape), strict=True):
        path = "loss", "origins", work.segment.label(origin)
        if found and found.follows and found.label == label and not work.keys[path]:
            own = found.choice.model_dump(include={"selected", "loss_ratio", "reason"}, exclude_defaults=True)
            work.keys[path] = own | {"set_at": work.as_of}


def _entry(work: PendingChange, estimate: str, kind: str, subject: str) -> Entry:
    for each in entries(work.segment.settings):
        if (each.estimate, each.kind, each.subject) == (estimate, kind, subject):
            return each
    raise Refusal("That judgment is no longer in the book.")


def _path(place: Place) -> tuple[KeyPath, int | None]:
    return ("loss", *(part for part in place if isinstance(part, str))), next(
        (part for part in place if isinstance(part, int)), None
    )


def _renew(work: PendingChange, entry: Entry, **changed: float) -> None:
    path, index = _path(entry.place)
    if entry.place[:1] == ("origins",) and (shape := work.segment.shape):
        label, choice = path[-1], work.segment.settings.origins[path[-1]]
        pin_followers(work, label)
        rows = named_by(label, choice, shape)
        if entry.kind == "ultimate" and rows.sum() == 1 and not names_one(label, shape.origin_months):
            held, work.keys[path] = work.keys[path], None  # with today's date, "2024.." would name the new origin too
            path = (*path[:-1], work.segment.label(shape.origins[rows.argmax()]))
            work.keys[path] = held
    amend(work.keys, path, index, {**changed, "set_at": work.as_of})


@action
def keep_judgment(work: PendingChange, estimate: str, kind: str, subject: str) -> str:
    """As it is, and made for this valuation."""
    _renew(work, _entry(work, estimate, kind, subject))
    return f"keep {kind}, {subject}"


@action
def update_judgment(work: PendingChange, estimate: str, kind: str, subject: str, value: float) -> str:
    key = "dcc_ultimate" if estimate == SELECTED_DCC else kind
    _renew(work, _entry(work, estimate, kind, subject), **{key: plain(value, 7)})
    return f"update {kind}, {subject}"


@action
def drop_judgment(work: PendingChange, estimate: str, kind: str, subject: str) -> str:
    for path, index in map(_path, _entry(work, estimate, kind, subject).places):
        if index is None:
            work.keys[path] = None
        else:
            work.keys[path] = [each for at, each in enumerate(work.keys[path]) if at != index] or None
    return f"drop {kind}, {subject}"
