"""The `pathbound` command, run in this process."""

import json

from typer.testing import CliRunner

from service.cli.main import app


def cli(*arguments, expect=None, stdin=None, **environment):
    """`expect` is the exit code, if it is to be checked. A dict for `stdin` is sent as JSON."""
    if isinstance(stdin, dict):
        stdin = json.dumps(stdin)
    result = CliRunner().invoke(app, list(map(str, arguments)), stdin, environment, catch_exceptions=False)
    assert expect in (None, result.exit_code), result.output
    return result


def printed(run):
    """Make the `run` fixture return what a command prints: text, or with `--json` the document."""

    def read(line, *arguments, **options):
        result = run(line, *arguments, **options)
        return json.loads(result.stdout) if "--json" in line else result.output

    return read
