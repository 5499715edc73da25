"""What the mark Reviewed stands for: every figure of a segment, so that it lapses when any of them moves."""

import hashlib

from reserveflow.loss.settings import SELECTED, SELECTED_DCC
from reserveflow.review.figures import Figures, rows
from reserveflow.tables.booking import MARGINS
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.tables.net import NET_PERCENTILES, NET_RESERVES
from reserveflow.tables.reserves import PERCENTILES, TOTALS
from reserveflow.tables.standards import STANDARDS


def mark_of(figures: Figures, segment: str) -> str:
    folders = figures.losses.get(segment), figures.ulae.get(segment)
    found = [
        row
        for folder in folders
        for table in (TOTALS, PERCENTILES, LOSS_RESERVES)
        for selection in (SELECTED, SELECTED_DCC)
        for row in rows(folder, table, estimate=selection)
    ]
    found += [
        row
        for table in (STANDARDS, NET_RESERVES, NET_PERCENTILES, MARGINS)
        for row in figures.company_rows(table, segment)
    ]
    amounts = [round(value, 2) + 0.0 for row in found for value in row.values() if isinstance(value, float)]
    return hashlib.sha256(repr(amounts).encode()).hexdigest()
