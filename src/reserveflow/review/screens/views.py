"""What the page is sent: a screen in its frame, a side panel, or the difference that a save would make."""

from collections import Counter
from collections.abc import Mapping

from reserveflow.engine.runner import Runner
from reserveflow.errors import ReserveflowError
from reserveflow.report.formats import Style
from reserveflow.review.editing.edits import Edit, is_same
from reserveflow.review.screens import claims, estimate
from reserveflow.review.screens.blocks import Json, Screen
from reserveflow.review.screens.booking import booking
from reserveflow.review.screens.cards import cards
from reserveflow.review.screens.department import department
from reserveflow.review.screens.development import development
from reserveflow.review.screens.frame import banners, run_state, segment_name
from reserveflow.review.screens.overview import overview
from reserveflow.review.screens.selection import selection
from reserveflow.review.session import Session

BOOKING = {"screen": "booking"}  # the company's, as the overview is
SCREENS = {
    "development": ("Development", development),
    "selection": ("Selection", selection),
    "claims": ("Claims", claims.claims),
    "department": ("Claim department", department),
}


def view(session: Session, asked: Mapping[str, str]) -> Json:
    valuer, book, draft = session.valuer, session.saved, session.draft
    place = {key: value for key, value in asked.items() if key not in ("since", "token") and value}
    names = valuer.draft.segments if valuer.draft else []
    if place.get("screen") == BOOKING["screen"] and book.booking:
        place = dict(BOOKING)
    elif valuer.draft and (place.get("screen") not in SCREENS or place.get("segment") not in names):
        place = {}
    has_claims = bool(valuer.draft and valuer.draft.by_claim)
    frame = {
        "revision": session.revision,
        "place": place,
        "name": book.settings.name,
        "as_of": f"Reserves at {Style().day(book.as_of)}",
        "screens": [[key, title] for key, (title, _) in SCREENS.items() if key != "claims" or has_claims],
        "booking": bool(book.booking),
        "undo": draft.done[-1].label if draft.done else "",
        "redo": draft.undone[-1].label if draft.undone else "",
        "unsaved": sum(not each.spells_out for each in session.merged.differences),
        "banners": list(banners(session)),
        "run": run_state(session),
    }
    figures = session.figures(place)
    if not (figures and valuer.saved):
        loading = "" if valuer.fault else valuer.progress
        return frame | {"loading": loading, "busy": bool(loading), "segments": [], "cards": [], "blocks": []}
    screen = Screen(figures, valuer.saved, place)
    counts = Counter(finding["segment"] for finding in figures.findings)
    segments = [{"name": name, "reviewed": bool(session.reviewed(name)), "findings": counts[name]} for name in names]
    return frame | {
        "loading": "",
        "busy": not (figures.settled or valuer.fault) or bool(session.running and not session.running.outcome),
        "segments": segments,
        "cards": cards(screen),
        "blocks": _blocks(screen, session),
    }


def _blocks(screen: Screen, session: Session) -> list[Json]:
    if screen.place == BOOKING:
        return booking(screen)
    return SCREENS[screen.place["screen"]][1](screen) if screen.place else overview(screen, session.reviewed)


def panel(session: Session, place: Mapping[str, str]) -> Json:
    figures, saved = session.valuer.draft, session.valuer.saved
    if not (figures and saved):
        raise ReserveflowError("The book is being read. Try again in a moment.")
    screen, kind = Screen(figures, saved, place), place.get("panel")
    try:
        if kind in ("claims", "claim") and figures.by_claim:
            of_claims = claims.cell_claims if kind == "claims" else claims.claim_history
            title, blocks = of_claims(screen, Runner(session.valuer.cache))
        else:
            title, blocks = {"estimate": estimate.estimate, "add_estimate": estimate.add_estimate}[kind or ""](screen)
    except (KeyError, ValueError) as error:
        raise ReserveflowError("That is no longer in the book. Reload the page.") from error
    return {"title": title, "blocks": blocks}


def _before(edit: Edit) -> str:
    if not edit.was or edit.spells_out:
        return ""
    if not (is_same(edit.was, edit.now) and edit.needs_reason):
        return edit.was.text
    return f"set at {Style().day(edit.was.set_at)}" if edit.was.set_at else "set earlier"


def difference(session: Session) -> Json:
    reasons = session.reasons()
    choices = [
        {
            "key": each.key,
            "segment": segment_name(each.segment),
            "subject": each.subject,
            "before": _before(each),
            "after": each.now.text if each.now else "taken away",
            "reason": reasons.get(each.key),
            "suggested": each.now.reason if each.now else "",
            "earlier": each.was.reason if each.was else "",
            "spells_out": each.spells_out,
        }
        for each in sorted(session.merged.differences, key=lambda each: each.spells_out)
    ]
    return {
        "seen": session.listing,
        "file": str(session.file.path),
        "choices": choices,
        "lines": session.text_difference(),
    }
