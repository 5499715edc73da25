"""Stored runs computed again from what they kept: for `verify` and `diff`."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from reserveflow.book.load import book_of_run
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.errors import ReserveflowError
from reserveflow.flows.close import compute_tables, gather_tables
from reserveflow.flows.movement import compare_with_prior
from reserveflow.flows.prior import Prior
from reserveflow.flows.valuation import value_book
from reserveflow.runs.compare import reserve_differences, table_differences
from reserveflow.runs.folder import Folder
from reserveflow.runs.hashing import code_version
from reserveflow.runs.run import REMEDY, Run
from reserveflow.runs.signoffs import SIGNOFFS
from reserveflow.runs.store import Store
from reserveflow.tables import movement
from reserveflow.tables.data import FINDINGS, NOTES, RULES_CHECKED
from reserveflow.tables.events import EVENT_ROLL_FORWARD
from reserveflow.tables.net import NET_ROLL_FORWARD
from reserveflow.tables.reserves import TOTALS
from reserveflow.tasks.movement import Valued

REMARKS = {FINDINGS, NOTES, RULES_CHECKED}
# Tables that rest on the prior run as well as on the run's own extracts.
FROM_PRIOR = REMARKS | {
    movement.ACTUAL_VS_EXPECTED,
    movement.DCC_ROLL_FORWARD,
    movement.EARLIER_RESERVES,
    movement.EMERGENCE,
    movement.INPUT_CHANGES,
    movement.RESERVE_RUNOFF,
    movement.ROLL_FORWARD,
    movement.SETTING_CHANGES,
    movement.ULAE_DRIVERS,
    movement.ULTIMATE_CHANGES,
    movement.NET_ULTIMATE_CHANGES,
    movement.YEAR_TO_DATE_CHANGES,
    NET_ROLL_FORWARD,
    EVENT_ROLL_FORWARD,
}


@dataclass
class Verification:
    """`differences` fail it. What another release computes differently does not."""

    differences: list[str]
    files: int
    made_by: str
    tables: int = 0
    caveats: list[str] = field(default_factory=list)
    computed_differently: list[str] = field(default_factory=list)


@contextmanager
def _afresh(announce: Callable[[str], None]) -> Iterator[Runner]:
    """With an empty cache, so that nothing is taken on trust, in a folder that only this user can open."""
    with tempfile.TemporaryDirectory(prefix="reserveflow-") as folder:
        yield Runner(Cache(Path(folder)), announce)


def verify(stored: Run, announce: Callable[[str], None]) -> Verification:
    announce("Check the hashes")
    manifest, damage = stored.manifest, stored.damage()
    found = Verification(damage, len(manifest.outputs), f"reserveflow {manifest.versions['reserveflow']}")
    if damage:
        found.caveats.append(REMEDY)
    if not stored.has_reserves:
        found.caveats.append("It set no reserve and kept no extracts, so only its hashes were checked.")
        return found
    if damage and stored.damage(("tables", "inputs", "earlier")):
        return found

    prior, names = _prior_of(stored), stored.tables.names()
    if manifest.prior and not prior:
        names = [name for name in names if name not in FROM_PRIOR]
        found.caveats.append(
            f"Its prior run, {manifest.prior.run}, is not whole beside it, so the movement was not recomputed."
        )
    with _afresh(announce) as run:
        run.results.append(stored.inputs)
        if manifest.code != code_version():
            _compare_releases(run, stored, prior, names, found)
            return found
        again = compute_tables(run, book_of_run(stored), manifest.inputs, stored.inputs, prior, stored.earlier)
        differences = table_differences(stored.tables, again, names)
    if damage and not differences:
        found.caveats.append("Its tables are whole, and computing them again gave the same figures.")
    found.differences, found.tables = damage + differences, len(names)
    return found


def _compare_releases(run: Runner, stored: Run, prior: Prior | None, names: list[str], found: Verification) -> None:
    versions = ", ".join(" ".join(version) for version in stored.manifest.versions.items())
    found.caveats.append(f"It was made with other software: {versions}. Only that can reproduce it exactly.")
    try:
        book = book_of_run(stored)
        again = compute_tables(run, book, stored.manifest.inputs, stored.inputs, prior, stored.earlier)
        errors = again.rows(FINDINGS, severity="error")
        if not again.has(TOTALS) and not book.settings.analyses_alone:  # stopped by its extracts, so not yet valued
            value_book(run, book, stored.inputs)
            again = gather_tables(run, book)
    except ReserveflowError as error:
        found.caveats.append(f"This release would stop that book, so only the hashes were checked. {error}")
        return
    if errors:
        rules = ", ".join(dict.fromkeys(error["rule"] for error in errors))
        found.caveats.append(f"This release would stop that book ({rules}). Run it again to see why.")
    compared = [name for name in names if name not in REMARKS and (not errors or again.get(name) is not None)]
    found.tables = len(compared)
    found.computed_differently = reserve_differences(stored.tables, again)
    found.computed_differently += table_differences(stored.tables, again, compared)


def _prior_of(stored: Run) -> Prior | None:
    """By its seal, since either run may have been renamed, or moved further into the folder of runs."""
    if not (named := stored.manifest.prior):
        return None
    folders = [stored.path.parent, *(each for each in stored.path.parents[1:] if (each / SIGNOFFS).is_dir())]
    found = (run for folder in folders for run in Store(folder).runs() if run.manifest.seal == named.seal)
    return next((Prior.of(run) for run in found if not run.unusable(("tables", "inputs"))), None)


@contextmanager
def movement_between(earlier: Run, later: Run, announce: Callable[[str], None]) -> Iterator[Folder]:
    """A folder with the `roll_forward` and related tables from one run to another."""
    for stored in (earlier, later):
        if not stored.has_reserves:
            raise ReserveflowError(f"{stored.path} set no reserve, so there is nothing to compare.")
        if damage := stored.damage(("tables", "inputs")):
            raise ReserveflowError(f"{stored.path} is damaged: {'; '.join(damage)}.")
    if later.manifest.prior and later.manifest.prior.seal == earlier.manifest.seal:
        yield later.tables
        return
    with _afresh(announce) as run:
        book = book_of_run(later)
        with run.what_if("Value the later run again"):
            valuation = value_book(run, book, later.inputs, gross_only=True)
        as_stored = None if later.manifest.code == code_version() else Valued(book.calendar, [later.tables])
        compare_with_prior(run, book, later.inputs, valuation, Prior.of(earlier), as_stored)
        yield gather_tables(run, book)
