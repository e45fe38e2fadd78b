from contextlib import closing

from service.api.access import keyring
from service.operations.admin import tokens
from service.store.db.database import Database

ROLES = ("peer", "reader", "controller", "admin")


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def make_tokens(database_url):
    """The secret of a token for each role, which is named `the-ROLE`."""
    with closing(Database(database_url)) as database:
        return {role: tokens.create(database, f"the-{role}", role) for role in ROLES}


def skip_ahead(monkeypatch, seconds):
    """Age every copy of the tokens in this process. Only for servers that end with the test."""
    before = keyring.monotonic
    monkeypatch.setattr(keyring, "monotonic", lambda: before() + seconds)
