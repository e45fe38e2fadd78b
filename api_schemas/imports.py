"""Topology files, in and out."""

from typing import Literal

from pydantic import Field

from api_schemas.changes import NetworkChanged

ImportFormat = Literal[
    "auto",
    "graphml",
    "gml",
    "node-link",
    "ietf",
    "frr",
    "onos",
    "ryu",
    "kytos",
    "sndlib",
    "containerlab",
    "csv",
    "xlsx",
    "json",
    "yaml",
]
ExportFormat = Literal["json", "graphml", "csv", "ietf"]

WARNINGS_HEADER = "Pathbound-Warnings"
"""Of an export: a JSON list of what the format left out or rounded."""


class ImportReport(NetworkChanged):
    """The network as the import leaves it. `links` counts each direction."""

    format: str = Field(description="The format that the file was read as, or `topohub`.")
    warnings: list[str] = Field(description="What was assumed, filled in or dropped. Show them to the user.")
