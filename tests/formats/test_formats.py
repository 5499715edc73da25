"""Books and signed runs as earlier releases left them. Add an archive for a new release or format; redo none.

Each holds the folders `book` and `runs`. `format-1` is a simulated book of 1,000 claims, valued at 30 June 2025 with
the default of its day. `release-0.1.0` is valued at the end of 2025, and has treaties, filings and saved selections.
"""

import shutil
import tarfile
from pathlib import Path

import pytest

from reserveflow.book.load import book_from
from reserveflow.runs.run import Run
from reserveflow.runs.store import Store
from support.command import call, call_json

NEXT_QUARTER = {"format-1": "2025-09-30", "release-0.1.0": "2026-03-31"}


@pytest.fixture(scope="module", params=["format-1", pytest.param("release-0.1.0", marks=pytest.mark.slow)])
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored") / request.param
    with tarfile.open(Path(__file__).with_name(f"{request.param}.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder


def signed_run(stored):
    return Store(stored / "runs").runs()[0]


def test_every_archive_is_held():
    assert {path.name.removesuffix(".tar.xz") for path in Path(__file__).parent.glob("*.tar.xz")} == set(NEXT_QUARTER)


def test_the_run_opens_whole_with_its_signature(stored):
    run = signed_run(stored)
    assert run.damage() == []
    assert [signoff.by for signoff in run.signoffs()] == ["Chief actuary"]
    totals = run.tables.table("totals").query("estimate == 'selected'").groupby("kind")["reserve"].sum()
    assert totals.to_dict() == pytest.approx({kind: run.manifest.totals[kind] for kind in ("loss", "ulae")})


@pytest.mark.slow
def test_the_book_closes_its_next_quarter_from_the_stored_run(stored):
    prior = signed_run(stored)
    as_of, file = NEXT_QUARTER[stored.name], stored / "book" / "book.toml"
    file.write_text(file.read_text().replace("scr = {", f"scr = {{ {as_of} = 3_000_000,"))  # each date needs its own
    run = Run.open(call_json("run", stored / "book", "--as-of", as_of, "--out", stored / "runs", "--direct")["run_dir"])
    assert run.manifest.prior.run == prior.path.name
    steps = run.tables.table("roll_forward").pivot_table("amount", "step", "kind", aggfunc="sum")
    for kind in ("loss", "ulae"):
        assert steps.loc["opening", kind] == pytest.approx(prior.manifest.totals[kind])
        assert steps.loc[["restated_data", "changed_selections"], kind].abs().max() < 0.005
        assert steps[kind].sum() == pytest.approx(run.manifest.totals[kind])

    # What this release makes of the stored run's own data, a changed default included, is the step for the software.
    found = call_json("verify", prior.path)
    assert (found["status"], found["differences"], found["made_by"]) == ("ok", [], "reserveflow 0.1.0")
    assert found["files"] == len(prior.manifest.outputs)
    was, moved = prior.manifest.totals["loss"], steps.loc["changed_software", "loss"]
    listed = f"the loss reserve is {was:,.2f} in the run, and {was + moved:,.2f} when recomputed"
    assert (listed in found["computed_differently"]) == (abs(moved) >= 0.005)
    assert stored.name != "format-1" or abs(moved) > 1


def test_a_changed_file_fails_whichever_release_made_it(stored, tmp_path):
    run = shutil.copytree(signed_run(stored).path, tmp_path / "run")
    (run / "tables/totals.parquet").write_text("x")
    done = call("verify", run)
    assert done.exit_code == 1 and "tables/totals.parquet was changed" in done.stderr


def test_a_stored_book_may_name_a_rule_that_is_retired(tmp_path):
    rules = {"triangles": {"prior_row": {"waiver": "Reserved apart."}}}
    keys = {"format": 1, "name": "Old", "inputs": {}, "quality": {"rules": rules}}
    assert "prior_row" not in book_from(keys, tmp_path).settings.quality.rules_of("triangles")


@pytest.mark.slow
def test_the_run_gives_slides(stored, tmp_path):
    result = call("slides", signed_run(stored).path, "--out", tmp_path / "pack.pptx")
    assert result.exit_code == 0 and (tmp_path / "pack.pptx").stat().st_size, result.stderr
