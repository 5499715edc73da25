"""The origins that can be set beside premium."""

import pandas as pd


def single_origins(rows: pd.DataFrame, prior_years: pd.DataFrame | None) -> pd.DataFrame:
    """Without the origin that stands for all earlier years, whose losses no one period's premium belongs to."""
    if prior_years is None:
        return rows
    key = ["segment", "origin"]
    return rows[~rows.set_index(key).index.isin(prior_years.set_index(key).index)]
