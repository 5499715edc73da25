"""Stored runs computed again from what they kept: for `verify` and `diff`."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from reserveflow.book.load import book_of_run
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.errors import ReserveflowError
from reserveflow.flows.close import compute_tables
from reserveflow.flows.movement import compare_with_prior
from reserveflow.flows.prior import Prior
from reserveflow.flows.valuation import value_book
from reserveflow.runs.compare import table_differences
from reserveflow.runs.folder import Folder
from reserveflow.runs.hashing import code_version
from reserveflow.runs.manifest import MANIFEST
from reserveflow.runs.run import REMEDY, Run
from reserveflow.tables.data import FINDINGS, NOTES, RULES_CHECKED
from reserveflow.tables.movement import (
    ACTUAL_VS_EXPECTED,
    DCC_ROLL_FORWARD,
    EARLIER_RESERVES,
    INPUT_CHANGES,
    RESERVE_RUNOFF,
    ROLL_FORWARD,
    SETTING_CHANGES,
    ULAE_DRIVERS,
)
from reserveflow.tables.net import NET_ROLL_FORWARD
from reserveflow.tables.reserves import TOTALS
from reserveflow.tasks.publish import run_tables

# Tables that rest on the prior run as well as on the run's own extracts.
FROM_PRIOR = {
    ACTUAL_VS_EXPECTED,
    DCC_ROLL_FORWARD,
    EARLIER_RESERVES,
    FINDINGS,
    INPUT_CHANGES,
    NET_ROLL_FORWARD,
    NOTES,
    RESERVE_RUNOFF,
    ROLL_FORWARD,
    RULES_CHECKED,
    SETTING_CHANGES,
    ULAE_DRIVERS,
}


@dataclass(frozen=True)
class Verdict:
    differences: list[str]
    files: int
    tables: int
    caveats: list[str]


@contextmanager
def _afresh(announce: Callable[[str], None]) -> Iterator[Runner]:
    """With an empty cache, so that nothing is taken on trust."""
    with tempfile.TemporaryDirectory(prefix="reserveflow-") as folder:
        yield Runner(Cache(Path(folder)), announce)


def verify(stored: Run, announce: Callable[[str], None]) -> Verdict:
    announce("Check the hashes")
    manifest = stored.manifest
    files = len(manifest.outputs)
    damage = stored.damage()
    caveats = [REMEDY] if damage else []
    if stored.status != "ok" or manifest.command != "run":
        caveats.append("It set no reserve and kept no extracts, so only its hashes were checked.")
        return Verdict(damage, files, 0, caveats)
    if damage and stored.damage(("tables", "inputs", "earlier")):
        return Verdict(damage, files, 0, caveats)

    prior = _prior_of(stored)
    if manifest.prior and not prior:
        caveats.append(
            f"Its prior run, {manifest.prior.run}, is not whole beside it, so the movement was not recomputed."
        )
    same_code = manifest.code == code_version()
    if not same_code:
        caveats.append(f"It was made with other software: {', '.join(' '.join(v) for v in manifest.versions.items())}.")
    with _afresh(announce) as run:
        run.results.append(stored.inputs)
        book = book_of_run(stored)
        again = compute_tables(run, book, manifest.inputs, stored.inputs, prior, stored.earlier, gate=same_code)
        names = [name for name in stored.tables.names() if prior or not manifest.prior or name not in FROM_PRIOR]
        differences = table_differences(stored.tables, again, names, wording=same_code)
        if not same_code and (rules := again.table(FINDINGS).query("severity == 'error'")["rule"].unique()).size:
            caveats.append(f"This release would block it ({', '.join(rules)}). Run the book again to see why.")
    if damage and not differences:
        caveats.append("Its tables are whole, and computing them again gave the same figures.")
    return Verdict(damage + differences, files, len(names), caveats)


def _prior_of(stored: Run) -> Prior | None:
    named = stored.manifest.prior
    if not named or not (stored.path.parent / named.run / MANIFEST).is_file():
        return None
    run = Run.open(stored.path.parent / named.run)
    return Prior.of(run) if run.manifest.seal == named.seal and not run.damage(("tables", "inputs")) else None


@contextmanager
def movement_between(earlier: Run, later: Run, announce: Callable[[str], None]) -> Iterator[Folder]:
    """A folder with the `roll_forward` and related tables from one run to another."""
    for stored in (earlier, later):
        if stored.status != "ok" or stored.manifest.command != "run":
            raise ReserveflowError(f"{stored.path} set no reserve, so there is nothing to compare.")
        if damage := stored.damage(("tables", "inputs")):
            raise ReserveflowError(f"{stored.path} is damaged: {'; '.join(damage)}.")
    if later.manifest.prior and later.manifest.prior.seal == earlier.manifest.seal:
        yield later.tables
        return
    with _afresh(announce) as run:
        book = book_of_run(later)
        with run.aside("Value the later run again"):
            valuation = value_book(run, book, later.inputs)
            again = run(run_tables, (*valuation.losses.values(), *valuation.ulae.values()), True)
        if table_differences(later.tables, again, [TOTALS], wording=False):
            raise ReserveflowError(
                f"This release gives other reserves than {later.path.name} holds, so steps to it would not add up. "
                "Run the book again at that date, and compare with the new run."
            )
        compare_with_prior(run, book, later.inputs, valuation, Prior.of(earlier))
        yield run(run_tables, tuple(run.results), True)
