from contextlib import closing, contextmanager

from typer.testing import CliRunner

from service.api.access import keyring
from service.api.app import create_app
from service.api.settings import Settings
from service.cli.main import app as commands
from service.operations.admin import tokens
from service.store.db.database import Database
from tests.support.api import TestClient

ROLES = ("peer", "reader", "controller", "admin")


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def make_tokens(database_url):
    """The secret of a token for each role, which is named `the-ROLE`."""
    with closing(Database(database_url)) as database:
        return {role: tokens.create(database, f"the-{role}", role) for role in ROLES}


@contextmanager
def serving(database_url, prepare=lambda app: None, **settings):
    app = create_app(Settings(database_url=database_url, **settings))
    prepare(app)
    with TestClient(app, base_url="http://127.0.0.1:8000") as client:
        yield client


def cli(*arguments, **environment):
    return CliRunner().invoke(commands, list(map(str, arguments)), env=environment)


def skip_ahead(monkeypatch, seconds):
    """Age every copy of the tokens in this process. Only for servers that end with the test."""
    before = keyring.monotonic
    monkeypatch.setattr(keyring, "monotonic", lambda: before() + seconds)
