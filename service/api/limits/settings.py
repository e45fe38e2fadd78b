"""The limits that an operator can set."""

from pydantic import BaseModel, Field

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
