"""The failures that a user is told about in one message, with no traceback."""


class ReserveflowError(Exception):
    """A failure whose message names its cause and remedy."""

    exit_status = 1


class BookError(ReserveflowError):
    """A wrong call or a wrong `book.toml`."""

    exit_status = 2


class CannotFit(ReserveflowError, ValueError):
    """The data cannot support an estimate. A run turns this into a finding and goes on."""
