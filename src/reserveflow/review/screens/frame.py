"""Whatever needs an answer, above every screen, and how a run is going."""

from collections.abc import Iterator

from reserveflow.report.formats import number, words
from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.editing.choices import Choice
from reserveflow.review.editing.merging import Clash
from reserveflow.review.screens.blocks import Json, cell, message
from reserveflow.review.screens.cards import company_net
from reserveflow.review.session import Session
from reserveflow.wording import listed

KEEP = {"keep_mine": "Keep mine", "keep_theirs": "Keep the file’s"}


def banners(session: Session) -> Iterator[Json]:
    again = [cell("Read them again", command="reload")]
    if session.file_fault:
        yield message("error", "book.toml has changed, and cannot be used as it is now.", session.file_fault)
    yield from map(_clash, session.merged.clashes)
    if session.extracts_changed:
        yield message("warning", "The extracts have changed since these figures were made.", buttons=again)
    figures = session.valuer.draft
    if figures and figures.valuation and (errors := [each for each in figures.findings if each["severity"] == "error"]):
        rules = listed(list(dict.fromkeys(words(each["rule"]).lower() for each in errors)))
        body = f"The figures are shown so that you can mend them. The overview explains each finding: {rules}."
        yield message("error", "A run of the book as it stands would be blocked.", body)
    if session.valuer.fault:
        retry = [cell("Try again", command="reload")]
        yield message("error", "The book cannot be valued.", session.valuer.fault, buttons=retry)


def segment_name(segment: str | None) -> str:
    return "All segments" if segment is None else segment


def _clash(clash: Clash) -> Json:
    def side(choice: Choice | None) -> str:
        return "none" if choice is None else choice.text + f" (“{choice.reason}”)" * bool(choice.reason)

    mine, theirs = (cell(text, command=name, clash=clash.key) for name, text in KEEP.items())
    title, yours = f"{segment_name(clash.edit.segment)}, {clash.edit.subject}:", f"Yours: {side(clash.edit.now)}."
    if clash.fault:
        body = (
            f"{yours} It is left out, since book.toml has changed and cannot take it: {Refusal.of_book(clash.fault)}."
        )
        return message("error", f"{title} this no longer fits the book.", body, buttons=[theirs])
    body = f"{yours} The file’s: {side(clash.theirs)}. Nothing is saved until you choose."
    return message("warning", f"{title} someone else has changed this too.", body, buttons=[mine, theirs])


def run_state(session: Session) -> Json | None:
    if not (running := session.running):
        return None
    outcome, ended = running.outcome, None
    if outcome and outcome["status"] == "ok":
        shown, totals = session.ran, outcome["totals"]
        theirs = [(shown.total("loss"), totals["loss"])] if shown else []
        theirs += [(shown.total("ulae"), totals["ulae"])] if shown and shown.settled else []
        if shown and shown.settled and "net_loss" in totals:
            theirs.append((company_net(shown, "loss").amount, totals["net_loss"]))
        names = {"loss": "gross loss", "dcc": "gross DCC", "ulae": "gross ULAE", "net_loss": "net loss"}
        found = "; ".join(f"{name} {number(totals[key], 2)}" for key, name in names.items() if totals.get(key))
        if shown and shown.book.given != session.saved.given:
            ended = message("note", "The run is done, but the book has been saved again since.", f"It has: {found}.")
        elif all(abs((ours or 0) - (run or 0)) < 0.005 + 1e-14 * abs(run or 0) for ours, run in theirs):
            ended = message("good", "The run is done.", f"Its reserves: {found}.")
        else:
            body = f"The book or its extracts must have changed since they were read. The run has: {found}."
            ended = message("warning", "The run’s totals are not those on the screen.", body)
    elif outcome and outcome["status"] == "blocked":
        ended = message("error", "The run is blocked.", "Its report gives the findings.")
    elif outcome:
        ended = message("error", "The run failed.", outcome.get("error", ""))
    files = [name for name in ("report.html", "reserves.xlsx") if running.folder and (running.folder / name).is_file()]
    return {
        "stages": list(dict.fromkeys(running.stages)),
        "ended": ended,
        "files": files,
        "folder": str(running.folder or ""),
    }
