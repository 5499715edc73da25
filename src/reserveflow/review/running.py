"""`reserveflow run` in a process of its own, so that the review stays quick and the run is like any other."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from reserveflow.operations import server
from reserveflow.progress import PROGRESS_VARIABLE


class Running:
    """`stages` grows as the run goes. `outcome` is its `--json`, once it has ended."""

    def __init__(self, book_file: Path, out: Path, as_of: date, changed: Callable[[], None]) -> None:
        self.stages: list[str] = []
        self.outcome: dict[str, Any] | None = None
        command = [sys.executable, "-P", "-m", "reserveflow", "run", str(book_file), "--json"]
        command += ["--out", str(out), "--as-of", as_of.isoformat()]
        if not (os.environ.get("PREFECT_API_URL") or server.serving(out)):
            command.append("--direct")  # a temporary server would only add its start
        # One pipe for both: a second could fill, and hold up the run, while the first is read.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {PROGRESS_VARIABLE: "json"},
            text=True,
            errors="replace",
        )
        self._watcher = threading.Thread(target=self._watch, args=(changed,), daemon=True)
        self._watcher.start()

    @property
    def folder(self) -> Path | None:
        return Path(self.outcome["run_dir"]) if self.outcome and self.outcome.get("run_dir") else None

    def wait(self) -> None:
        self._watcher.join()

    def stop(self) -> None:
        """A run's folder appears whole or not at all, so nothing is left half done."""
        self._process.terminate()
        self.wait()

    def _watch(self, changed: Callable[[], None]) -> None:
        outcome, other_lines = None, []
        with self._process as process:
            assert process.stdout
            for line in process.stdout:
                match _parsed(line):
                    case {"stage": title}:
                        self.stages.append(title)
                        changed()
                    case {"status": _} as ended:
                        outcome = ended
                    case _:
                        other_lines.append(line)
        self.outcome = outcome or {"status": "failed", "error": "".join(other_lines[-5:]) or "It was stopped."}
        changed()


def _parsed(line: str) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return None
