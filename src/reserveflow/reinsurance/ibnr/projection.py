"""The treaties applied to what has been paid plus some outcomes of what has not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserveflow.reinsurance.history import History, indexed
from reserveflow.reinsurance.terms import Cession, Cover, Ints, TreatyInputs, cede, covers_of
from reserveflow.reinsurance.treaty import Treaty
from reserveflow.triangles.triangle import Floats


@dataclass(frozen=True, eq=False)
class Projection:
    """Each of its rows is the ledger's row `source`, or if it is `new`, a further occurrence from that pool.

    `payment_month` is, by row of the ledger, when its reserve is paid on average.
    """

    history: History
    treaties: Sequence[Treaty]
    source: Ints
    new: NDArray[np.bool_]
    payment_month: Floats
    added: Mapping[str, Floats] = field(default_factory=dict)

    @cached_property
    def rows(self) -> pd.DataFrame:
        rows = self.history.ledger.rows.iloc[self.source]
        numbers = self.history.ledger.rows["occurrence"].max() + 1 + np.arange(len(rows))
        return rows.assign(occurrence=np.where(self.new, numbers, rows["occurrence"]))

    @cached_property
    def ranks(self) -> list[list[Cover]]:
        return covers_of(self.treaties, self.rows, self.history.ledger.calendar.as_of)

    def cessions(self, unpaid: Floats) -> Iterator[tuple[Cession, Floats]]:
        """`unpaid` is [loss, DCC] × rows × outcomes."""
        indexation = {
            treaty.name: indexed(treaty, self._paid, at_base, unpaid, ratio) for treaty, at_base, ratio in self._indexed
        }
        return cede(self.ranks, self._paid + unpaid, replace(self._setting, indexation=indexation))

    def _known(self, by_row: Floats) -> Floats:
        """Amounts by ledger row and one column, on these rows. A new occurrence has none."""
        return np.where(self.new[:, None], 0.0, by_row[..., self.source, :])

    @cached_property
    def _paid(self) -> Floats:
        return self._known(self.history.ledger.paid[..., None])

    @cached_property
    def _setting(self) -> TreatyInputs:
        history, now = self.history, np.array([self.history.ledger.calendar.month])
        before = {name: self._known(each) for name, each in history.paid_before.items()}
        added = {name: self._known(each[..., None]) for name, each in self.added.items()}
        settled = {name: self._known(each) for name, each in history.settled(history.now[0]).items()}
        return TreatyInputs(
            premium=history.premium(self.treaties, now), paid_before=before, added=added, settled=settled
        )

    @cached_property
    def _indexed(self) -> list[tuple[Treaty, Floats, Floats]]:
        history, now, found = self.history, np.array([self.history.ledger.calendar.month]), []
        months, month = np.unique(self.payment_month[self.source], return_inverse=True)
        for treaty in self.treaties:
            if treaty.index and ((year := history.year[treaty.name]) >= 0).any():
                ratio = history.ratios(treaty, months)[year[self.source], month]
                found.append((treaty, self._known(history.at_base_index(treaty, now)), ratio[:, None]))
        return found
