"""Decides who is told what when a run or a check ends."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from reserveflow.alerts import messages
from reserveflow.alerts.delivery import Warn, destinations, send
from reserveflow.alerts.messages import Alert, Subject
from reserveflow.alerts.settings import AlertSettings
from reserveflow.alerts.state import changing_state, read_state, state_file
from reserveflow.runs.outcome import Outcome

FAILED = "the check could not run: "

Told = Mapping[str, int]


def _to_terminal(text: str) -> None:
    with suppress(OSError):  # after a crash, the terminal may have gone too
        print(f"Warning: {text}", file=sys.stderr)


@dataclass(frozen=True)
class Alerter:
    subject: Subject
    settings: AlertSettings
    out: Path
    warn: Warn = _to_terminal

    @contextmanager
    def on_failure(self) -> Iterator[None]:
        """Alerts on an exception, and raises it again."""
        try:
            yield
        except Exception as error:
            self.failed(error)
            raise

    def ended(self, outcome: Outcome) -> None:
        self.send_undelivered()
        if self.subject.check_only:
            now = messages.rule_counts(outcome, self.settings.on_warning)
            self._send_news(lambda told: (messages.check_changed(self.subject, outcome, told, now), now))
        elif alert := messages.run_ended(self.subject, outcome, self.settings):
            self._send(alert)

    def failed(self, error: Exception) -> None:
        self.send_undelivered()
        cause = messages.cause_of(error)
        alert, key = messages.failure(self.subject, cause), FAILED + cause
        if self.subject.check_only:
            # A check that could not run has cleared nothing.
            self._send_news(lambda told: (None if key in told else alert, {**told, key: 1}))
        else:
            self._send(alert)

    def crashed(self) -> None:
        self._send(messages.crash(self.subject))

    def timed_out(self, minutes: float) -> None:
        self._send(messages.timed_out(self.subject, minutes))

    def send_undelivered(self) -> None:
        """Tries the alerts that were kept, oldest first. Those to a destination since removed go to the first one."""
        current = {to.label: to for to in destinations(self.settings)}
        if not (current and read_state(self._undelivered)):
            return
        with suppress(OSError), changing_state(self._undelivered) as kept:  # at worst they are sent twice
            for label, alerts in list(kept.items()):
                to = current.get(label) or next(iter(current.values()))
                while alerts and send(Alert(**alerts[0]), to, self.out, self.warn).delivered:
                    alerts.pop(0)
                if not alerts:
                    del kept[label]

    @property
    def _undelivered(self) -> Path:
        return state_file(self.out, "undelivered.json")

    def _send(self, alert: Alert) -> None:
        missed = [to for to in destinations(self.settings) if not send(alert, to, self.out, self.warn).delivered]
        if missed:
            with suppress(OSError):  # `send` has warned that it can record nothing either
                with changing_state(self._undelivered) as kept:
                    for to in missed:
                        kept.setdefault(to.label, []).append(asdict(messages.delayed(alert)))
                self.warn("The alert is kept, and is sent again with the next run, check or `test-alert`.")

    def _send_news(self, news: Callable[[Told], tuple[Alert | None, Told]]) -> None:
        """Each destination has its own memory, so one that was down hears at the next check and the others do not."""
        if not self.settings.urls:
            return
        try:
            with ExitStack() as stack:
                try:
                    memory = stack.enter_context(changing_state(state_file(self.out, "check.json")))
                except OSError:
                    memory = {}  # better to repeat an alert than to send none
                for to in destinations(self.settings):
                    alert, told = news(memory.get(to.label, {}))
                    if alert is None or send(alert, to, self.out, self.warn).delivered:
                        memory[to.label] = told
        except OSError as error:
            self.warn(f"The next check may repeat this one's alert, which could not be noted: {error.strerror}.")
