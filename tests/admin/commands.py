"""Run the commands that work straight on a database."""

from tests.support.commands import cli


def run(*arguments, database, code=0, input=None):
    return cli(*arguments, "--database-url", database, expect=code, stdin=input)
