"""Run the commands that work straight on a database."""

from typer.testing import CliRunner

from service.cli.main import app


def run(*arguments, database, code=0, **options):
    result = CliRunner().invoke(app, [*map(str, arguments), "--database-url", database], **options)
    assert result.exit_code == code, (result.output, result.exception)
    return result
