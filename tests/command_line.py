"""Giving a command in the test's own process."""

import shlex

from typer.testing import CliRunner

from vitalicia.cli.app import build_app


def invoke(arguments, **settings):
    """Typer's result. As in `main`, only the command that is named is built, which is quicker."""
    words = shlex.split(arguments) if isinstance(arguments, str) else list(map(str, arguments))
    return CliRunner().invoke(build_app(*words[:1]), words, catch_exceptions=False, **settings)
