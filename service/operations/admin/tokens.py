"""Create, list and revoke bearer tokens.

A secret is 256 random bits, which nobody can search. So one round of SHA-256 protects it, and the time that
a look-up by hash takes tells nothing.
"""

import hashlib
import re
import secrets

from service.model.errors import InvalidRequest, NotFound, Refusal, unknown_name
from service.model.roles import Role
from service.store.admin import tokens
from service.store.admin.tokens import Token
from service.store.db.actor import ANONYMOUS, SYSTEM
from service.store.db.database import Database

_PREFIX = "pathbound_"
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")


def digest(secret: bytes) -> str:
    return hashlib.sha256(secret).hexdigest()


def create(database: Database, name: str, role: Role) -> str:
    """Returns the secret, which is stored nowhere."""
    _check_name(name)
    secret = _PREFIX + secrets.token_urlsafe(32)
    with database.write() as writer:
        if not tokens.add(writer, digest(secret.encode()), name, role):
            raise Refusal("token_exists", f"there is a token {name!r}; revoke it, or choose another name")
        writer.commit()
    return secret


def revoke(database: Database, name: str) -> None:
    """Safe to repeat."""
    _check_name(name)
    with database.write() as writer:
        names = {token.name for token in tokens.by_digest(writer).values()}
        if name not in names:
            raise NotFound("token_not_found", unknown_name("token", name, names))
        tokens.revoke(writer, name)
        writer.commit()


def by_digest(database: Database) -> dict[str, Token]:
    """Live and revoked, oldest first. Tokens are on if there is any."""
    with database.read() as reader:
        return tokens.by_digest(reader)


def _check_name(name: str) -> None:
    if name.startswith(_PREFIX):
        raise InvalidRequest("name", f"cannot start with {_PREFIX}, as secrets do; give the token's name")
    if not _NAME.fullmatch(name):
        raise InvalidRequest("name", "must be 1 to 64 of A-Z a-z 0-9 . _ @ -, with a letter or digit first")
    if name.lower() in (SYSTEM, ANONYMOUS):
        raise InvalidRequest("name", f"{name!r} is how events name an actor without a token")
