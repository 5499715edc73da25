"""From the selected reserve to the ledger: the margin, the allocation to units, the journal entry, and scenarios."""
