"""How far a long stage has come, as a log that the command line shows."""

import logging

LOGGER = "reserveflow.progress"
PROGRESS_VARIABLE = "RESERVEFLOW_PROGRESS"  # "json" gives each stage's title as a line of JSON, for a program to read


def advance(detail: str) -> None:
    """`detail` is like "12 of 300 segments"."""
    logging.getLogger(LOGGER).debug(detail)
