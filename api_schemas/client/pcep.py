"""Routers that speak PCEP."""

from collections.abc import Iterator

from api_schemas.client.session import Area
from api_schemas.common import Page
from api_schemas.pcep import PcepSession


class Pcep(Area):
    def sessions(self) -> Iterator[PcepSession]:
        """Each router that has connected, with its paths and its latest refusals."""
        return self._session.items(Page[PcepSession], "/v1/pcep/sessions")
