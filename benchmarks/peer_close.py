"""The script that a Python user would write: pandas and chainladder, from CSV to Mack and a bootstrap.

python benchmarks/peer_close.py BOOK AS_OF
"""

import sys
import warnings
from pathlib import Path

import chainladder as cl
import pandas as pd

SIMULATIONS = 10_000


def main(book: Path, as_of: pd.Timestamp) -> None:
    claims = pd.read_csv(
        book / "claims.csv",
        engine="pyarrow",
        usecols=["claim_id", "segment", "accident_date"],
        dtype={"segment": "category"},
        parse_dates=["accident_date"],
    )
    transactions = pd.read_csv(
        book / "transactions.csv",
        engine="pyarrow",
        usecols=["claim_id", "date", "paid", "case_change"],
        parse_dates=["date"],
    )
    rows = transactions[transactions["date"] <= as_of].merge(claims, on="claim_id")
    # Summed to quarters first, because chainladder is slow on millions of rows.
    keys = ["segment", rows["accident_date"].dt.to_period("Y"), rows["date"].dt.to_period("Q")]
    cells = rows.groupby(keys, observed=True)[["paid", "case_change"]].sum().reset_index()
    cells = cells.assign(
        segment=cells["segment"].astype(str),
        incurred=cells["paid"] + cells["case_change"],
        accident_date=cells["accident_date"].dt.start_time,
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
