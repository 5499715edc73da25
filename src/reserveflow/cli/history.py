"""`runs`, `verify`, `finalize`, `slides` and `prune`: what is done with stored runs."""

import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserveflow.cli.console import (
    BookArgument,
    JsonOption,
    OutOption,
    RunArgument,
    clear_errors,
    money,
    print_json,
    progress,
    say,
    show_table,
)
from reserveflow.cli.summary import HEADINGS
from reserveflow.errors import BookError

if TYPE_CHECKING:
    from reserveflow.runs.store import Store


def _store(book: Path, out: Path | None) -> "Store":
    from reserveflow.runs.store import Store

    # The history stays readable when book.toml is not.
    folder = book.parent if book.is_file() else book
    if not (out or folder).is_dir() or not (out or (folder / "book.toml").is_file()):
        raise BookError(f"{out} is not a folder." if out else f"{folder} is not a book: it has no book.toml.")
    return Store((out or folder / "runs").resolve())


def runs(book: BookArgument, out: OutOption = None, as_json: JsonOption = False) -> None:
    """List a book's runs, oldest valuation first."""
    with clear_errors(as_json):
        store = _store(book, out)
        found, faults = store.survey()
        for fault in (*faults, *store.lost_signoffs(found)):
            say(f"Warning: {fault}")
        if as_json:
            print_json([run.as_json() for run in found])
        elif not found:
            say(f"There are no runs in {store.out}.")
        else:
            kinds = [
                kind
                for kind in HEADINGS
                if kind in ("loss", "ulae") or any(kind in run.manifest.totals for run in found)
            ]
            rows = [
                (
                    str(run.as_of),
                    run.path.name,
                    run.status,
                    run.state(),
                    *(money(run.manifest.totals.get(kind)) for kind in kinds),
                    str(run.manifest.findings["warning"]),
                )
                for run in found
            ]
            headers = ("As of", "Run", "Status", "Signed by", *(HEADINGS[kind] for kind in kinds), "Warnings")
            show_table(headers, rows, text_columns=4, result=True)
            say(f"\nAmounts are gross unless they are called net. The runs are in {store.out}")


def verify(run: RunArgument, as_json: JsonOption = False) -> None:
    """Check a run's hashes, then recompute it from what it kept. Exit status 1 if it is not intact."""
    with clear_errors(as_json):
        from reserveflow.runs.run import Run

        stored = Run.open(run)
        from reserveflow.flows import replay

        with progress() as announce:
            found = replay.verify(stored, announce)
        for difference in found.differences:
            say(f"Differs: {difference}")
        for caveat in found.caveats:  # first, since a book that now stops is why its figures differ
            say(caveat)
        for difference in found.computed_differently:
            say(f"This release computes differently: {difference}")
        name, hashes = stored.path.name, f"{found.files} files match their hashes"
        if found.differences:
            say(f"{name} does not verify.")
        elif found.computed_differently:
            say(f"{name} is intact: {hashes}. It was made by {found.made_by}, and this release's results differ.")
        else:
            recomputed = f", and {found.tables} tables recompute to the same values" if found.tables else ""
            say(f"{name} verifies: {hashes}{recomputed}.")
        if as_json:
            print_json({"status": "failed" if found.differences else "ok", "run_dir": stored.path} | vars(found))
        raise typer.Exit(int(bool(found.differences)))


def finalize(
    run: RunArgument,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who signs. Default: your login name.")] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="A remark kept with the signature.")] = "",
    role: Annotated[str, typer.Option("--role", metavar="ROLE", help="One of [signoff]. Default: the next.")] = "",
    answer: Annotated[
        list[str] | None, typer.Option(metavar="RULE=TEXT", help="With [signoff]: your answer to an open warning.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Record who signed a run and when. It becomes the base for the next quarter."""
    with clear_errors(as_json):
        from reserveflow.runs.run import Run

        if by is not None and not by.strip():
            raise BookError("--by needs a name.")
        stored = Run.open(run)
        answers = {rule.strip(): text for rule, _, text in (each.partition("=") for each in answer or ())}
        signoff = stored.finalize(by or getpass.getuser(), note, role, answers)
        signed = f"{stored.path.name} is signed by {signoff.by}" + f" as {signoff.role}" * bool(signoff.role)
        waiting = stored.roles_to_sign()
        say(
            f"{signed}. The {waiting[0]} signs next." if waiting else f"{signed}, and is the base for the next quarter."
        )
        if as_json:
            print_json(stored.as_json())


def slides(
    run: RunArgument,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: in `slides`, beside the run.")] = None,
) -> None:
    """Write the reserve committee's slides, as a .pptx file."""
    with clear_errors():
        from reserveflow.flows.slides import make_slides
        from reserveflow.runs.run import Run

        say(f"Slides: {make_slides(Run.open(run), out)}")


def prune(
    book: BookArgument,
    out: OutOption = None,
    days: Annotated[float, typer.Option(min=0, help="Keep the entries used in this many days.")] = 30,
) -> None:
    """Delete old entries from the cache. Runs are never touched."""
    with clear_errors():
        entries, size = _store(book, out).prune(days)
        say(f"Deleted {entries:,} cache entries, {size / 1e6:,.1f} MB.")
