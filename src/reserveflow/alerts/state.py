"""What unattended running remembers between runs. It is kept beside the run folders, which never change."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from reserveflow.system import write_atomically


def state_file(out: Path, name: str) -> Path:
    return out / "operations" / name


def read_state(path: Path) -> dict[str, Any]:
    """A missing or damaged file reads as empty: at worst an alert or a run is repeated."""
    try:
        state = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return state if isinstance(state, dict) else {}


def write_state(path: Path, state: dict[str, Any], mode: int = 0o666) -> None:
    write_atomically(path, json.dumps(state, indent=1), mode)


@contextmanager
def changing_state(path: Path) -> Iterator[dict[str, Any]]:
    """Gives the state to change in place, to one process at a time."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        state = read_state(path)
        yield state
        write_state(path, state)
