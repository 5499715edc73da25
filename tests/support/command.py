"""The command line, called in this process."""

import json

from typer.testing import CliRunner

from reserveflow.cli.app import app


def call(*arguments):
    """The result has `exit_code`, `stdout` and `stderr`."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def call_json(*arguments, status=0):
    result = call(*arguments, "--json")
    assert result.exit_code == status, result.stderr
    return json.loads(result.stdout)
