"""What an operator can set. Each field is also the environment variable PATHBOUND_<NAME>."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator
from pydantic_settings import NoDecode

from service.pcep.settings import PcepSettings
from service.runtime import RuntimeSettings

_HOST_NAME = re.compile(r"[a-z0-9_.-]+|[0-9a-f.]*:[0-9a-f.]*:[0-9a-f:.]*")


class AccessSettings(BaseModel):
    require_tokens: bool = False
    """Ask for a token even before the first is created. The server may then listen on any address."""
    allow_unauthenticated: bool = False
    """Listen beyond loopback although no token exists. Whoever can connect is an admin until one does."""
    allowed_hosts: Annotated[list[str], NoDecode] = []
    """Names that Host and Origin headers may hold, besides the server's own. Separate them with commas."""
    tls_cert_file: Path | None = None
    """Serve HTTPS with this PEM certificate chain."""
    tls_key_file: Path | None = None
    """The certificate's PEM key, without a passphrase. Unset, it is in the certificate's file."""

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _host_names(cls, value: Any) -> list[str]:
        text = value if isinstance(value, str) else ",".join(value)
        names = [name.strip("[]") for name in text.lower().replace(",", " ").split()]
        if not all(map(_HOST_NAME.fullmatch, names)):
            raise ValueError("must be names or addresses, without a scheme, a port or a wildcard")
        return names

    @model_validator(mode="after")
    def _access_is_consistent(self) -> Self:
        if self.tls_key_file and not self.tls_cert_file:
            raise ValueError("--tls-key-file needs --tls-cert-file")
        if self.require_tokens and self.allow_unauthenticated:
            raise ValueError("choose one of --require-tokens and --allow-unauthenticated")
        return self


_MIB = 2**20


class LimitSettings(BaseModel):
    max_body_bytes: int = Field(
        default=4 * _MIB, ge=1, description="The largest body of an ordinary request."
    )
    max_document_bytes: int = Field(
        default=64 * _MIB,
        ge=1,
        description="The largest body that lists demands, edits, traffic limits or announced bounds.",
    )
    max_file_bytes: int = Field(default=256 * _MIB, ge=1, description="The largest topology or trace.")
    max_upload_memory_bytes: int = Field(
        default=2048 * _MIB, ge=_MIB, description="The memory, as estimated, of all large bodies together."
    )
    max_parallel_uploads: int = Field(
        default=4, ge=1, le=32, description="How many large bodies are worked on at once. The others wait."
    )
    body_timeout_s: float = Field(
        default=30, gt=0, le=86_400, description="How far a body may fall behind the least rate, or pause."
    )
    min_body_bytes_per_s: int = Field(
        default=10_000, ge=1, description="The least rate at which a client must send a body."
    )


class MonitoringSettings(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    log_format: Literal["json", "text"] = "json"
    """One JSON object a line, or text for people."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """At info each request gets a line; at warning, only those that the server fails."""
    metrics_networks: int = Field(default=100, ge=0, le=10_000)
    """How many networks, the oldest first, get series of their own in /metrics."""


class Settings(RuntimeSettings, AccessSettings, LimitSettings, MonitoringSettings, PcepSettings):
    model_config = RuntimeSettings.model_config  # not that of another base

    host: str = Field(default="127.0.0.1", min_length=1)
    """The address to listen on. Any but loopback needs a token to exist."""
    port: int = Field(default=8000, ge=1, le=65535)
    """The port to listen on."""
