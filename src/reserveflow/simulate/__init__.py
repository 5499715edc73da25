"""A seeded claim department that knows its own future."""

from reserveflow.simulate.changes import Changes
from reserveflow.simulate.simulation import Simulation
from reserveflow.simulate.storms import Storm

__all__ = ["Changes", "Simulation", "Storm"]
