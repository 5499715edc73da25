"""Files, processes, cores and memory: where Windows and the other systems differ."""

import math
import os
import subprocess
import sys
import uuid
from pathlib import Path
from typing import Any

from tenacity import retry, retry_if_exception_type, stop_after_delay, wait_exponential

from reserveflow.errors import BookError

CORES_VARIABLE = "RESERVEFLOW_CORES"
RENAME_SECONDS = 30.0
CONTAINER_CAP = Path("/sys/fs/cgroup/memory.max")
# For the environment of our processes, unless the user has set them.
PROCESS_SETTINGS = {
    # Triangles are small: threads in the linear algebra only cost time, and could change a result's last digits.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # Arrow's allocator would claim a gigabyte at once, which counts against a limit on memory even if never used.
    "MIMALLOC_ARENA_RESERVE": "128MiB",
    # A worker must not import a file that happens to lie in the current folder.
    "PYTHONSAFEPATH": "1",
}

# For a child process that Ctrl-C must not reach, and one that must outlive its terminal too.
APART: dict[str, Any] = {"start_new_session": True}
DETACHED = APART
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    DETACHED = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}


@retry(
    retry=retry_if_exception_type(PermissionError),
    wait=wait_exponential(multiplier=0.02, max=1),
    stop=stop_after_delay(RENAME_SECONDS),
    reraise=True,
)
def rename(source: Path, target: Path) -> Path:
    """Replaces a file that is there. Windows refuses while a virus scanner or an indexer has either open."""
    return source.replace(target)


def write_atomically(path: Path, content: str | bytes, mode: int = 0o666) -> None:
    """A reader finds the old file or the new one, never a part. Text is UTF-8; the umask applies to `mode`."""
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}.draft")
    try:
        draft.touch(mode)
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def private_folder(path: Path) -> Path:
    """Makes a folder that only this user can open, or closes one that is there already."""
    path.mkdir(0o700, parents=True, exist_ok=True)
    path.chmod(0o700)
    return path


def given_cores() -> int | None:
    given = os.environ.get(CORES_VARIABLE, "")
    if given and not (given.isdecimal() and int(given)):
        raise BookError(f"{CORES_VARIABLE}={given} is not a number of cores; write one like 4.")
    return int(given) if given else None


def usable_cores() -> int:
    return given_cores() or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def memory_cap() -> float:
    """The bytes to which `ulimit` or a container holds this process."""
    caps = [math.inf]
    if sys.platform == "linux":
        import resource

        caps += [cap for kind in (resource.RLIMIT_DATA, resource.RLIMIT_AS) if (cap := resource.getrlimit(kind)[0]) > 0]
        if CONTAINER_CAP.is_file() and (given := CONTAINER_CAP.read_text().strip()).isdecimal():
            caps.append(int(given))
    return min(caps)
