"""What an operator can set for PCEP."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field, model_validator


class PcepSettings(BaseModel):
    pcep_port: int | None = Field(default=None, ge=1, le=65535)
    """Speak PCEP on this port of --host; routers expect 4189. Unset, PCEP is off."""
    pcep_network: str | None = Field(default=None, min_length=1)
    """The network whose nodes may connect by PCEP."""
    pcep_burst_bytes: int = Field(default=15_000, ge=0, le=10**12)
    """The burst of each flow that a router asks for, since PCEP carries none."""
    pcep_md5_key_file: Path | None = None
    """Take only PCEP connections that are signed (TCP-MD5) with the key in this file."""

    @model_validator(mode="after")
    def _pcep_is_consistent(self) -> Self:
        if (self.pcep_port is None) != (self.pcep_network is None):
            raise ValueError("--pcep-port and --pcep-network need each other")
        if self.pcep_md5_key_file and self.pcep_port is None:
            raise ValueError("--pcep-md5-key-file needs --pcep-port")
        return self
