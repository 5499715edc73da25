"""Keeping, updating and dropping the judgments of earlier quarters."""

from dataclasses import replace

from reserveflow.loss.origins import names_one
from reserveflow.loss.patterns.judgment import Exclusion
from reserveflow.loss.selection.by_origin import governing, named_by
from reserveflow.loss.selection.judgment_log import Entry, entries
from reserveflow.loss.settings import SELECTED, SELECTED_DCC
from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.actions.typed import plain
from reserveflow.review.actions.work import PendingChange, action
from reserveflow.review.editing.choices import Choice, choices_of
from reserveflow.review.editing.putting import put

GONE = "That judgment is no longer in the book."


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
    raise Refusal(GONE)


def _choice(work: PendingChange, entry: Entry) -> Choice:
    path = ("loss", *(part for part in entry.place if isinstance(part, str)))
    for each in choices_of(work.keys.given, work.segment.name).values():
        if (each.path, each.name) == (path, entry.name) and (
            each.form != "item" or str(Exclusion(**each.keys)) == entry.subject
        ):
            return each
    raise Refusal(GONE)


def _renew(work: PendingChange, entry: Entry, **changed: float) -> None:
    if entry.place[:1] == ("origins",) and (shape := work.segment.shape):
        path = "loss", "origins", (label := str(entry.place[-1]))
        made = work.segment.settings.origins[label].dated_for(entry.name)
        if not entry.name:
            pin_followers(work, label)
        rows = named_by(label, made, shape)
        if entry.kind == "ultimate" and rows.sum() == 1 and not names_one(label, shape.origin_months):
            held, work.keys[path] = work.keys[path], None  # with today's date, "2024.." would name the new origin too
            entry = replace(entry, place=("origins", label := work.segment.label(shape.origins[rows.argmax()])))
            work.keys["loss", "origins", label] = held
    choice = _choice(work, entry)
    renewed = choice.model_copy(update={"keys": choice.keys | changed, "set_at": work.as_of})
    work.keys.given = put(work.keys.given, work.segment.name, choice.subject, renewed)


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
    entry = _entry(work, estimate, kind, subject)
    work.keys.given = put(work.keys.given, work.segment.name, _choice(work, entry).subject, None)
    if entry.places == [(SELECTED,)]:
        work.keys["loss", SELECTED] = work.segment.settings.default_alone
    return f"drop {kind}, {subject}"
