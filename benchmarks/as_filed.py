"""Builds real companies' Schedule P for 1997, and compares Parts 2 to 4 with what they filed.

    python benchmarks/as_filed.py schedule-p-1988-1997.csv 1767 [MORE GROUP CODES]

The file is that of `schedule_p.py`. A book gets paid and case-incurred triangles, and the reserves as booked.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

LINES = {"ppauto": "B", "comauto": "C", "wkcomp": "D", "medmal": "F2", "othliab": "H1", "prodliab": "R1"}
PARTS = {"2": "IncurLoss", "3": "CumPaidLoss", "4": "BulkLoss"}
FIRST, LAST = 1988, 1997
BOOK = f"""format = 1
name = "As filed"
as_of = {LAST}-12-31
[report]
amounts_in = "thousands"
[loss]
estimates.paid = {{ method = "chain_ladder", tail = 1 }}
[inputs.triangles]
path = "filed.csv"
cumulative = true
columns = {{ segment = "LOB", origin = "AccidentYear", lag = "DevelopmentLag" }}
measures = {{ paid = "CumPaidLoss", incurred = {{ plus = ["IncurLoss"], minus = ["BulkLoss"] }} }}
[inputs.booked_reserves]
path = "filed.csv"
columns = {{ segment = "LOB", origin = "AccidentYear", net = {{ plus = ["IncurLoss"], minus = ["CumPaidLoss"] }} }}
"""


def compare(filed: pd.DataFrame, folder: Path) -> str:
    filed.assign(valuation_date=filed["end"].astype(str) + "-12-31").to_csv(folder / "filed.csv", index=False)
    lines = ", ".join(f'{LINES[name]} = ["{name}"]' for name in filed["LOB"].unique())
    claims_made = '[segments.medmal]\norigin_basis = "report"\n' * ("medmal" in lines)
    (folder / "book.toml").write_text(f"{BOOK}{claims_made}[filings.schedule_p]\nlines = {{ {lines} }}\n")
    command = [sys.executable, "-m", "reserveflow", "run", folder, "--direct", "--json"]
    outcome = json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)
    if outcome["status"] != "ok":
        return f"not run: {outcome}"

    filed = filed.assign(year=filed["AccidentYear"].astype(str), column=(filed["end"] - FIRST + 1).astype(str))
    filed = pd.concat([filed.assign(line=filed["LOB"].map(LINES)), filed.assign(line="summary")])
    expected = filed.groupby(["line", "year", "column"])[list(PARTS.values())].sum()
    expected = expected.set_axis(list(PARTS), axis=1).stack()
    ours = pd.read_parquet(Path(outcome["run_dir"]) / "tables" / "schedule_p.parquet")
    ours = ours.set_index(["line", "year", "column", "part"])["value"][lambda cells: ~cells.index.duplicated()]
    return f"{(ours.reindex(expected.index) == expected).sum()} of {len(expected)} cells as filed, in {lines}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("groups", type=int, nargs="+")
    arguments = parser.parse_args()
    cells = pd.read_csv(arguments.file).eval("end = AccidentYear + DevelopmentLag - 1").query("end <= @LAST")
    for group in arguments.groups:
        with tempfile.TemporaryDirectory() as folder:
            print(group, compare(cells[cells["GRCODE"] == group], Path(folder)), flush=True)


if __name__ == "__main__":
    main()
