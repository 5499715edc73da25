"""A flow run that a command started in its own process, and waits for."""

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from prefect import Flow, State
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from reserveflow.alerts.delivery import Warn
from reserveflow.book.book import Book
from reserveflow.engine.runner import Runner
from reserveflow.engine.step import Done
from reserveflow.flows.extracts import read_extracts
from reserveflow.operations.flow_run.as_tasks import close_as_tasks, final_state, name_flow_run
from reserveflow.operations.signals import signals_honoured
from reserveflow.quality.judge import import_library
from reserveflow.runs.outcome import Outcome
from reserveflow.runs.store import Store


@dataclass
class Attended:
    """Passed beside the flow's parameters, which Prefect stores in clear: the book holds the alert URLs."""

    book: Book
    out: Path
    announce: Callable[[str], None]
    warn: Warn
    outcome: Outcome | None = None
    ahead: list[Done] = field(default_factory=list)

    def get_ahead(self) -> None:
        """Ingests while a temporary server starts. The flow then finds the result in the cache."""
        if self.book.settings.inputs.has_databases:
            return  # the flow would ask them all over again
        store = Store(self.out)
        with suppress(Exception), store.in_use(), signals_honoured():  # the flow meets the same failure, and records it
            read_extracts(Runner(store.cache, self.announce, self.ahead), self.book)
        if any(not done.cached for done in self.ahead):
            import_library()  # new extracts are about to be validated

    def run(self, flow: Flow[..., State]) -> Outcome:
        token = ATTENDED.set(self)
        try:
            state = flow(str(self.book.folder), self.book.as_of, str(self.out), return_state=True)
            if self.outcome is None:
                state.result()  # raises what the flow raised
        except Exception as error:
            if self.outcome is None:
                raise
            self.warn(f"The run is complete, but the Prefect server did not record that ({type(error).__name__}).")
        finally:
            ATTENDED.reset(token)
            # Tasks and logs reach the server in the background, and a temporary one is about to stop.
            EventsWorker.drain_all(timeout=10)
            APILogWorker.drain_all(timeout=10)
        assert self.outcome
        return self.outcome

    def carry_out(self, check_only: bool) -> State:
        name_flow_run(self.book.settings.name, self.book.as_of, check_only)
        self.outcome = close_as_tasks(self.book, self.out, check_only, self.announce, self.warn, self.ahead)
        return final_state(self.outcome)


ATTENDED: ContextVar[Attended | None] = ContextVar("attended", default=None)
