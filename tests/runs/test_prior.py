"""Which run serves as the prior, and runs whose book this release would refuse."""

import json
import shutil
from datetime import date
from types import SimpleNamespace

import pytest

from reserveflow.periods import Calendar, month_end
from reserveflow.runs.lineage import prior_run
from reserveflow.runs.manifest import seal_of
from reserveflow.runs.run import Run
from reserveflow.runs.store import Store
from support.books import run_book, write_book
from support.command import call, call_json
from support.net import treaty

pytestmark = pytest.mark.usefixtures("shared_cache")

TOML = """
[inputs.triangles]
path = "paid.csv"
cumulative = true
constants = { segment = "motor", measure = "paid" }
[loss.estimates]
ladder = { method = "chain_ladder", tail = 1 }
"""
# Each origin pays 100, 50, 15 and then nothing, so the reserve is 65 + 15 at either date.
CELLS = [(year, age, paid) for year in range(2020, 2025) for age, paid in ((12, 100), (24, 150), (36, 165), (48, 165))]
THEN, NOW = date(2023, 12, 31), date(2024, 12, 31)


def book_in(folder, name="Test", keys="", scale=1):
    rows = "".join(f"{year},{age},{paid * scale}\n" for year, age, paid in CELLS if year + age // 12 <= 2025)
    write_book(folder, keys + TOML, paid="origin,age_months,value\n" + rows)
    (folder / "book.toml").write_text((folder / "book.toml").read_text().replace('"Test"', json.dumps(name), 1))
    return folder


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    book = book_in(tmp_path_factory.mktemp("book"))
    assert run_book(book, book / "runs", THEN).manifest.totals["loss"] == pytest.approx(80)
    return book


@pytest.fixture
def book(closed, tmp_path):
    return shutil.copytree(closed, tmp_path / "book")


def rules(run):
    return {row["rule"] for row in run.tables.rows("findings", table="runs")}


def test_another_books_run_is_not_the_prior_even_with_the_same_data(book, tmp_path):
    run = run_book(book_in(tmp_path / "other", "Other"), book / "runs", NOW)
    assert run.manifest.prior is None and rules(run) == {"run_of_another_book"}
    assert 'former_names = ["Test"]' in run.tables.one("findings", table="runs")["message"]
    later = run_book(book, book / "runs", NOW)
    assert later.manifest.prior.as_of == THEN and not rules(later)


def test_a_renamed_book_keeps_its_prior_run(book):
    run = run_book(book_in(book, "Renamed"), book / "runs", NOW)
    assert run.manifest.prior.as_of == THEN and rules(run) == {"prior_run_renamed"}


def test_a_folder_that_was_copied_for_another_company_does_not(book):
    assert run_book(book_in(book, "Other", scale=3), book / "runs", NOW).manifest.prior is None


def test_former_names_say_which_runs_are_the_books(book, tmp_path):
    run = run_book(book_in(tmp_path / "moved", "Renamed", 'former_names = ["Test"]\n'), book / "runs", NOW)
    assert run.manifest.prior.as_of == THEN and not rules(run)


def as_another_release_left_it(run, **keys):
    manifest = json.loads((run.path / "manifest.json").read_text())
    manifest |= {"code": "other", "book": manifest["book"] | keys}
    manifest["versions"]["reserveflow"] = "0.0.9"
    (run.path / "manifest.json").write_text(json.dumps(manifest | {"seal": seal_of(manifest)}))


def test_a_run_whose_book_is_now_refused_verifies_and_serves_as_the_prior(book):
    (prior,) = Store(book / "runs").runs()
    as_another_release_left_it(prior, ulae={"inflation": "a key that is now refused"})
    found = call_json("verify", prior.path)
    assert (found["status"], found["made_by"]) == ("ok", "reserveflow 0.0.9")
    assert "would stop that book" in found["caveats"][-1]

    run = run_book(book, book / "runs", NOW)
    steps = {row["step"]: row["amount"] for row in run.tables.rows("roll_forward") if abs(row["amount"]) > 1e-9}
    assert steps == pytest.approx({"opening": 80, "payments": -165, "new_exposure": 165})
    assert "stood in for the prior run's" in run.tables.one("notes", topic="roll_forward")["message"]


def test_a_run_that_this_release_would_block_is_still_intact_and_compared(book):
    (prior,) = Store(book / "runs").runs()
    tailed = {"estimates": {"ladder": {"method": "chain_ladder", "tail": 1.1}}}
    as_another_release_left_it(prior, loss=tailed, segments={"motr": {}})
    done = call("verify", prior.path)
    assert done.exit_code == 0
    assert "would stop that book (unknown_segment" in done.stderr
    assert "the loss reserve is 80.00 in the run, and 146.00 when recomputed" in done.stderr  # a tenth of 4 × 165 more


def test_diff_to_a_run_of_another_release_ends_at_its_stored_reserve(book):
    (first,) = Store(book / "runs").runs()
    second = run_book(book, book / "runs", THEN)
    as_another_release_left_it(second, loss={"estimates": {"ladder": {"method": "chain_ladder", "tail": 1.1}}})
    steps = {row["step"]: row["amount"] for row in call_json("diff", first.path, second.path)["roll_forward"]}
    assert [steps["changed_selections"], steps["changed_software"], sum(steps.values())] == pytest.approx([66, -66, 80])


@pytest.mark.slow
@pytest.mark.parametrize("place", ["2023 final", "archive/2023/final"])
def test_the_signed_run_is_found_by_its_seal_wherever_it_lies(book, place):
    (signed,) = Store(book / "runs").runs()
    signed.finalize("The actuary")
    run_book(book_in(book, scale=2), book / "runs", THEN)
    (book / "runs" / place).parent.mkdir(parents=True, exist_ok=True)
    signed.path.rename(book / "runs" / place)
    run = run_book(book_in(book), book / "runs", NOW)
    assert run.manifest.prior.seal == signed.manifest.seal and not rules(run)
    assert [len(each["signoffs"]) for each in call_json("runs", book)] == [1, 0, 0]
    assert call_json("verify", run.path)["caveats"] == []


@pytest.mark.slow
def test_a_what_if_does_not_stand_in_for_a_signed_run_that_is_gone_unless_it_is_named(book):
    (signed,) = Store(book / "runs").runs()
    signed.finalize("The actuary")
    what_if = run_book(book, book / "runs", THEN)
    signed.path.rename(book / "elsewhere")
    run = run_book(book, book / "runs", NOW)
    assert run.manifest.prior is None and rules(run) == {"signed_run_missing"}
    assert "The actuary signed the run" in call("runs", book).stderr
    for named in what_if.path, book / "elsewhere":
        found = call_json("run", book, "--as-of", NOW, "--prior", named, "--direct")
        assert Run.open(found["run_dir"]).manifest.prior.run == named.name
    assert "after the valuation date" in call("run", book, "--as-of", THEN, "--prior", run.path, "--direct").stderr


@pytest.mark.parametrize(
    ("months", "signed", "now", "prior"),
    [
        ([12, 13, 14], [], 15, 12),
        ([12, 14], [12, 14], 15, 12),
        ([13, 14], [], 15, None),
        ([12, 13], [], 14, 12),
        ([13], [], 14, 13),
        ([11, 12], [11], 14, 11),
        ([9, 12], [9], 15, 12),
    ],
)
def test_it_is_never_a_month_in_between(months, signed, now, prior):
    def day(month):
        return month_end(2023 * 12 + month - 1)

    runs = [
        SimpleNamespace(
            status="ok",
            as_of=day(month),
            is_signed=month in signed,
            signoffs=[SimpleNamespace(at="")].copy if month in signed else list,
        )
        for month in months
    ]
    found = prior_run(runs, Calendar(day(now)))
    assert (found and found.as_of) == (prior and day(prior))


def test_a_net_reserve_that_cannot_be_recomputed_is_not_called_zero(book):
    toml = book / "book.toml"
    toml.write_text(toml.read_text() + treaty("quota", "quota_share", ceded=0.25))
    run = run_book(book, book / "runs", THEN)
    misspelt = run.manifest.book["reinsurance"]["treaties"][0] | {"segments": ["motr"]}
    as_another_release_left_it(run, reinsurance={"treaties": [misspelt]})
    said = call("verify", run.path).stderr
    difference = "the net loss reserve is 60.00 in the run, and not given when recomputed"  # three quarters of 80
    assert said.index("would stop that book") < said.index(difference)
