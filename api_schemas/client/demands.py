"""The traffic that a rebalance spreads. Each `put` replaces all of a network's demands."""

from collections.abc import Iterable, Iterator
from typing import Literal

from api_schemas.client.session import Area, network_path
from api_schemas.common import Page
from api_schemas.demands import Demand, DemandsRequest, DemandsSummary, FromTrace


class Demands(Area):
    def put(self, network: str, demands: Iterable[Demand]) -> DemandsSummary:
        body = DemandsRequest(demands=[*demands])
        return self._session.call(DemandsSummary, "PUT", network_path(network, "demands"), body)

    def put_from_trace(self, network: str, choice: FromTrace) -> DemandsSummary:
        body = DemandsRequest(from_trace=choice)
        return self._session.call(DemandsSummary, "PUT", network_path(network, "demands"), body)

    def put_file(
        self,
        network: str,
        content: bytes | str,
        *,
        format: Literal["auto", "json", "csv"] = "auto",
        unit: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
    ) -> DemandsSummary:
        """`content` is CSV, a workbook or the API's JSON. The options settle what a file leaves open."""
        path, body = network_path(network, "demands"), content
        return self._session.call(
            DemandsSummary,
            "PUT",
            path,
            body,
            format=format,
            unit=unit,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
        )

    def list(
        self, network: str, *, source: str | None = None, destination: str | None = None
    ) -> Iterator[Demand]:
        path = network_path(network, "demands")
        return self._session.items(Page[Demand], path, source=source, destination=destination)

    def delete(self, network: str) -> None:
        """Remove them all. Safe to repeat."""
        self._session.delete(network_path(network, "demands"))
