"""A flow run that a command started in its own process, and waits for."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from prefect import Flow, State
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from reserveflow.alerts.delivery import Warn
from reserveflow.book.book import Book
from reserveflow.operations.flow_run.as_tasks import close_as_tasks, final_state, name_flow_run
from reserveflow.runs.outcome import Outcome


@dataclass
class Attended:
    """Passed beside the flow's parameters, which Prefect stores in clear: the book holds the alert URLs."""

    book: Book
    out: Path
    announce: Callable[[str], None]
    warn: Warn
    outcome: Outcome | None = None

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
        self.outcome = close_as_tasks(self.book, self.out, check_only, self.announce, self.warn)
        return final_state(self.outcome)


ATTENDED: ContextVar[Attended | None] = ContextVar("attended", default=None)
