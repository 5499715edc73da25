"""What the page is sent: a screen in its frame, a side panel, or the difference that a save would make."""

from collections import Counter
from collections.abc import Mapping

from reserveflow.engine.runner import Runner
from reserveflow.errors import ReserveflowError
from reserveflow.report.formats import Style
from reserveflow.review.screens import claims, estimate
from reserveflow.review.screens.blocks import Json, Screen
from reserveflow.review.screens.booking import booking
from reserveflow.review.screens.department import department
from reserveflow.review.screens.development import development
from reserveflow.review.screens.frame import banners, cards, run_state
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
    frame = {
        "revision": session.revision,
        "place": place,
        "name": book.settings.name,
        "as_of": f"Reserves at {Style().day(book.as_of)}",
        "screens": [[key, title] for key, (title, _) in SCREENS.items()],
        "booking": bool(book.booking),
        "undo": draft.done[-1].label if draft.done else "",
        "redo": draft.undone[-1].label if draft.undone else "",
        "unsaved": len(session.differences()) or int(session.given != session.file.given),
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
        if kind in ("claims", "claim") and screen.by_claim:
            of_claims = claims.cell_claims if kind == "claims" else claims.claim_history
            title, blocks = of_claims(screen, Runner(session.valuer.cache))
        else:
            title, blocks = {"estimate": estimate.estimate, "add_estimate": estimate.add_estimate}[kind or ""](screen)
    except (KeyError, ValueError) as error:
        raise ReserveflowError("That is no longer in the book. Reload the page.") from error
    return {"title": title, "blocks": blocks}


def difference(session: Session) -> Json:
    reasons = session.reasons()
    choices = [
        {
            "key": each.key,
            "segment": "All segments" if each.segment is None else each.segment,
            "subject": each.subject,
            "before": each.before.text if each.before else "",
            "after": each.after.text if each.after else "taken away",
            "reason": reasons[each.key] if each.needs_reason else None,
            "suggested": each.suggested,
            "earlier": each.before.reason if each.before else "",
        }
        for each in session.differences()
    ]
    return {
        "seen": session.file.sha256,
        "file": str(session.file.path),
        "choices": choices,
        "lines": session.text_difference(),
    }
