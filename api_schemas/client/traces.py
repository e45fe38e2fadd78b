"""Measured traffic matrices."""

from collections.abc import Iterator
from typing import Literal

from api_schemas.client.session import Area, network_path
from api_schemas.common import Page
from api_schemas.traces import TraceSummary


class Traces(Area):
    def put(
        self,
        network: str,
        name: str,
        csv: bytes | str,
        *,
        unit: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
        date_order: Literal["dmy", "mdy", "ymd"] | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
    ) -> TraceSummary:
        """Create or replace. `csv` is the file's content, and the options settle what it leaves open."""
        path, body = network_path(network, "traces", name), csv
        return self._session.call(
            TraceSummary,
            "PUT",
            path,
            body,
            unit=unit,
            decimal=decimal,
            date_order=date_order,
            encoding=encoding,
            sheet=sheet,
        )

    def get(self, network: str, name: str) -> TraceSummary:
        return self._session.call(TraceSummary, "GET", network_path(network, "traces", name))

    def export(self, network: str, name: str) -> bytes:
        """The samples as CSV, in the wide form."""
        return self._session.send("GET", network_path(network, "traces", name), format="csv").content

    def list(self, network: str) -> Iterator[TraceSummary]:
        return self._session.items(Page[TraceSummary], network_path(network, "traces"))

    def delete(self, network: str, name: str) -> None:
        """The traffic models that learned from it stay as they are."""
        self._session.delete(network_path(network, "traces", name))
