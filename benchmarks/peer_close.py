"""The script that a Python user would write: pandas and chainladder, from CSV to Mack and a bootstrap.

python benchmarks/peer_close.py BOOK AS_OF
"""

import sys
import warnings
from pathlib import Path

import chainladder as cl
import pandas as pd

SIMULATIONS = 10_000


def read(file: Path, columns: list[str], day: str) -> pd.DataFrame:
    """Arrow's parser, kept in Arrow's types until the dates are converted: the quickest way in pandas."""
    table = pd.read_csv(file, engine="pyarrow", dtype_backend="pyarrow", usecols=[*columns, day])
    numbers = {name: "float64" for name in ("paid", "case_change") if name in columns}
    return table.astype({day: "timestamp[s][pyarrow]"}).astype({day: "datetime64[s]"} | numbers)


def main(book: Path, as_of: pd.Timestamp) -> None:
    claims = read(book / "claims.csv", ["claim_id", "segment"], "accident_date")
    transactions = read(book / "transactions.csv", ["claim_id", "paid", "case_change"], "date")
    claims = claims.assign(segment=claims["segment"].astype("category"), origin=claims.pop("accident_date").dt.year)
    rows = transactions[transactions["date"] <= as_of].merge(claims, on="claim_id")
    # Summed to quarters first, because chainladder is slow on millions of rows.
    keys = ["segment", "origin", rows["date"].dt.to_period("Q")]
    cells = rows.groupby(keys, observed=True)[["paid", "case_change"]].sum().reset_index()
    cells = cells.assign(
        segment=cells["segment"].astype(str),
        incurred=cells["paid"] + cells["case_change"],
        accident_date=pd.to_datetime(cells["origin"], format="%Y"),
        date=cells["date"].dt.end_time.dt.normalize(),
    )
    triangles = cl.Triangle(
        cells,
        origin="accident_date",
        development="date",
        columns=["paid", "incurred"],
        index="segment",
        cumulative=False,
    )
    triangles = triangles.incr_to_cum().grain("OYDY")
    for segment in cells["segment"].unique():
        triangle = triangles.loc[segment]
        paid, incurred = (cl.MackChainladder().fit(triangle[measure]) for measure in ("paid", "incurred"))
        samples = cl.BootstrapODPSample(n_sims=SIMULATIONS, random_state=1).fit_transform(triangle["paid"])
        simulated = cl.Chainladder().fit(samples).ibnr_.sum("origin").to_frame()
        print(segment, paid.ibnr_.sum(), incurred.ibnr_.sum(), paid.total_mack_std_err_.iloc[0, 0], simulated.std())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]), pd.Timestamp(sys.argv[2]))
