"""Where each release's files are, and the command line that both the tests and `freeze` run."""

import gzip
import hashlib
from pathlib import Path

from typer.testing import CliRunner

from service.cli.main import app as commands

HERE = Path(__file__).resolve().parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/interface.json"))


def read(release, name):
    data = (HERE / release / name).read_bytes()
    return (gzip.decompress(data) if name.endswith(".gz") else data).decode()


def migration_hashes(checkout):
    files = sorted((checkout / "migrations" / "versions").glob("v*.py"))
    return {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


def pathbound(*arguments, database):
    result = CliRunner().invoke(commands, [*map(str, arguments), "--database-url", database])
    assert result.exit_code == 0, (result.output, result.exception)
    return result.stdout.strip()


def bearer(token):
    return {"Authorization": f"Bearer {token}"}
