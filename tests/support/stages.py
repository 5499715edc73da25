"""A stage that a worker process can import."""

import os

from reserveflow.engine.stage import stage
from reserveflow.errors import BookError


@stage("Process")
def process_id(out, segment, fault=""):
    if fault == "raise":
        raise BookError("a slip")
    if fault == "die":
        os._exit(1)
    (out / "pid").write_text(str(os.getpid()))
