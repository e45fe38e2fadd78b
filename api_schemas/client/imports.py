"""Topology files, in and out."""

import json
from typing import Literal, NamedTuple

from api_schemas.client.session import Area, network_path
from api_schemas.imports import WARNINGS_HEADER, ExportFormat, ImportFormat, ImportReport
from api_schemas.topology import Scheduler


class Export(NamedTuple):
    content: bytes
    warnings: list[str]
    """What the format left out or rounded."""


class Imports(Area):
    def load(
        self,
        network: str,
        content: bytes | str | None = None,
        *,
        topohub: str | None = None,
        format: ImportFormat | None = None,
        default_capacity_bps: int | None = None,
        capacity_rule: Literal["betweenness"] | None = None,
        default_delay_ms: float | None = None,
        default_scheduler: Scheduler | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        unit: str | None = None,
        sheet: str | None = None,
        direction: Literal["one-way", "both"] | None = None,
        network_id: str | None = None,
        merge: bool = False,
        force: bool = False,
        dry_run: bool = False,
    ) -> ImportReport:
        """Create or replace a topology from a file's content, or from the `topohub` network of that name.

        Flows and patched attributes stay. Only with `force` may the new topology take flows down.
        With `merge` nothing is removed: a link that the file lacks goes down.
        """
        return self._session.call(
            ImportReport,
            "POST",
            network_path(network, "import"),
            content,
            topohub=topohub,
            format=format,
            default_capacity_bps=default_capacity_bps,
            capacity_rule=capacity_rule,
            default_delay_ms=default_delay_ms,
            default_scheduler=default_scheduler,
            decimal=decimal,
            encoding=encoding,
            unit=unit,
            sheet=sheet,
            direction=direction,
            network_id=network_id,
            merge=merge or None,
            force=force or None,
            dry_run=dry_run or None,
        )

    def export(self, network: str, format: ExportFormat = "json") -> Export:
        """The topology, as a file that `load` reads."""
        response = self._session.send("GET", network_path(network, "export"), format=format)
        return Export(response.content, json.loads(response.headers.get(WARNINGS_HEADER, "[]")))
