"""What must hold before the server listens."""

import ipaddress
import logging
import ssl
from contextlib import closing
from pathlib import Path

from service.api.settings import Settings
from service.model.errors import PathboundError
from service.operations.admin import tokens
from service.store.db.database import Database

_log = logging.getLogger(__name__)


def guarded(settings: Settings, address: str) -> Settings:
    """The settings to serve this IP address with. Beyond loopback, tokens are required for good."""
    if ipaddress.ip_address(address).is_loopback:
        return settings
    if not settings.require_tokens:
        with closing(Database(settings.database_url)) as database:
            enabled = bool(tokens.by_digest(database))
        if not enabled and not settings.allow_unauthenticated:
            raise PathboundError(
                "no_tokens",
                f"refusing to listen on {settings.host}: there is no token, so anyone could change anything."
                " Run `pathbound token create NAME --role admin` on this database, or pass --require-tokens"
                " and do so later; or pass --allow-unauthenticated",
            )
        if not enabled:
            _log.warning("there is no token: whoever can reach %s is an admin", settings.host)
            return settings
    if settings.tls_cert_file is None:
        _log.warning("tokens cross the network in the clear, unless a proxy adds TLS; see --tls-cert-file")
    return settings.model_copy(update={"require_tokens": True})


def check_certificate(certificate: Path, key: Path | None) -> None:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        unfit = "they must be a PEM certificate and its own key, without a passphrase"
        reason = unfit if isinstance(error, ssl.SSLError) else error.strerror
        raise PathboundError(
            "bad_certificate", f"cannot use the certificate {certificate} and {key or 'its key'}: {reason}"
        ) from error
