import numpy as np
import pytest

from reserveflow.book.load import load_book
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.loss import reserve_losses
from reserveflow.periods import month_end
from reserveflow.runs.folder import stacked
from reserveflow.simulate import Simulation
from reserveflow.tasks.history import claim_history
from support.books import runner


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2])
def test_the_default_is_within_6_percent_of_the_truth_and_steady_between_quarter_ends(tmp_path, seed):
    simulation = Simulation(claims=60_000, seed=seed)
    run, latest = runner(tmp_path), load_book(simulation.write_book(tmp_path / "book"))
    ingested, errors = read_extracts(run, latest), []
    for back in (9, 6, 3, 0):
        book = latest.at(month_end(latest.calendar.month - back))
        history = run(claim_history, ingested, book.calendar, book.settings.latest_premium)
        totals = stacked(reserve_losses(run, book, ingested, history).values(), "totals")
        reserve = totals.query("estimate == 'selected'")["reserve"].sum()
        errors.append(reserve / simulation.truth(book.as_of)["unpaid_loss"].sum() - 1)
    assert np.abs(errors).max() < 0.06
    assert np.abs(np.diff(errors)).max() < 0.03
