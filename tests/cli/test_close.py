import hashlib
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from support.books import example, write_book
from support.command import call, call_json

# What programs written against a release rely on. Columns may be added, never renamed.
PROMISED = {
    "findings": "severity table rule message file count example_rows",
    "triangles": "segment basis measure origin age_months value",
    "standards": "segment age_band claim_months study_cost with_field_overhead fully_loaded selected",
    "loss_reserves": "segment estimate origin latest ultimate reserve std_error",
    "ulae_reserves": "segment estimate component origin reserve",
    "totals": "segment kind estimate reserve std_error one_year_std_error",
    "percentiles": "segment kind estimate level reserve",
    "cash_flows": "segment kind estimate period_end payment",
    "roll_forward": "segment kind step amount",
}


def test_taylor_ashe_from_init_to_the_run_folder(tmp_path):
    assert call("init", tmp_path / "book", "--example", "taylor-ashe").exit_code == 0
    before = sorted((tmp_path / "book").rglob("*"))
    result = call_json("run", tmp_path / "book", "--direct", "--out", tmp_path / "out")
    assert sorted((tmp_path / "book").rglob("*")) == before

    assert list(result) == ["status", "as_of", "run_dir", "findings", "totals"]
    assert (result["status"], result["as_of"], result["findings"]["error"]) == ("ok", "2010-12-31", 0)
    assert result["totals"] == {"loss": pytest.approx(18_680_856, abs=1), "ulae": None}  # R's ChainLadder manual
    run = Path(result["run_dir"])
    for name, columns in PROMISED.items():
        assert set(columns.split()) <= set(pd.read_parquet(run / "tables" / f"{name}.parquet"))

    manifest = json.loads((run / "manifest.json").read_text())
    files = {
        str(file.relative_to(run)): file for file in run.rglob("*") if file.is_file() and file.name != "manifest.json"
    }
    assert {"report.html", "reserves.xlsx"} <= files.keys()
    assert manifest["outputs"] == {name: hashlib.sha256(file.read_bytes()).hexdigest() for name, file in files.items()}
    assert manifest["inputs"][0]["sha256"] == hashlib.sha256((tmp_path / "book/paid.csv").read_bytes()).hexdigest()
    assert manifest["format"] == 1 and manifest["settings"]["loss"]["estimates"]["mack"]["average"] == "volume"


def test_spalla_ends_with_the_reserve_and_the_report(tmp_path):
    result = call("run", example("spalla"), "--direct", "--out", tmp_path)
    assert (result.exit_code, result.stdout) == (0, "")
    row = next(line for line in result.stderr.splitlines() if line.strip().startswith("wc_lost_time"))
    # Exhibit 19; the paper rounds its standards to cents and its cost per late claim to dollars.
    assert float(row.split()[-1].replace(",", "")) == pytest.approx(21_187_656, abs=4_500)
    assert "tail" in result.stderr
    assert Path(result.stderr.splitlines()[-1].removeprefix("Report: ")).is_file()


@pytest.mark.parametrize("command", ["run", "check"])
def test_bad_data_blocks_with_the_file_the_rule_and_the_rows(tmp_path, command):
    book = write_book(
        tmp_path,
        'as_of = 2024-12-31\n[inputs]\nclaims = "claims.csv"',
        claims="claim_id,segment,accident_date,report_date\nK7,a,2024-12-05,2024-12-20\nK7,a,2024-12-06,2024-12-21\n",
    )
    result = call(command, book, "--direct", "--json")
    printed = json.loads(result.stdout)
    assert (result.exit_code, printed["status"], printed["totals"]) == (3, "blocked", {"loss": None, "ulae": None})
    assert all(word in result.stderr for word in ("claims.csv", "duplicate", "K7"))
    kept = {file.name for file in Path(printed["run_dir"]).rglob("*")}
    assert {"manifest.json", "report.html", "findings.parquet"} <= kept and "totals.parquet" not in kept


def test_a_book_that_allows_nothing_is_not_called_done(tmp_path):
    book = write_book(tmp_path, '[inputs]\noverhead = "overhead.csv"', overhead="category,annual_cost\nLegal,5\n")
    assert call_json("run", book, "--direct", status=3)["findings"]["error"] == 1


def test_settings_for_a_misspelt_segment_are_reported(tmp_path):
    call("init", tmp_path, "--example", "taylor-ashe")
    with (tmp_path / "book.toml").open("a") as file:
        file.write("[segments.tailor_ashe.loss]\nselected = { mack = 1 }\n")
    assert "did you mean 'taylor_ashe'" in call("run", tmp_path, "--direct").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere"], "reserveflow init"),
        (["run", example("spalla"), "--as-of", "1997-12-30"], "last day of a month"),
        (["check", example("spalla"), "--as-of", "soon"], "2026Q3"),
        (["run", example("spalla"), "--out", __file__], "--out"),
        (["init", "nowhere", "--example", "spala"], "'spalla'"),
        (["init", example("spalla")], "nothing was changed"),
        (["demo", example("spalla")], "nothing was changed"),
        (["verify", "nowhere"], "is not a run"),
        (["runs", "nowhere"], "is not a book"),
    ],
)
def test_a_wrong_call_gets_one_message_and_status_2(arguments, message):
    result = call(*arguments)
    assert result.exit_code == 2 and message in result.stderr and len(result.stderr.splitlines()) == 1


def test_json_is_printed_for_a_wrong_book_too():
    assert call_json("run", "nowhere", status=2)["status"] == "failed"


def test_a_new_book_loads_and_is_blocked_until_it_has_rows(tmp_path):
    (tmp_path / "overhead.csv").write_text("mine")
    assert call("init", tmp_path).exit_code == 0
    assert (tmp_path / "overhead.csv").read_text() == "mine"
    result = call("check", tmp_path, "--direct")
    assert result.exit_code == 3 and "claims.csv" in result.stderr


def test_light_commands_import_nothing_heavy(tmp_path):
    script = f"""
import sys
from reserveflow.cli.app import app
for arguments in (["--help"], ["init", {str(tmp_path)!r}], ["runs", {str(tmp_path)!r}]):
    assert not app(arguments, standalone_mode=False)
assert not {{"prefect", "great_expectations", "pandas", "duckdb"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
