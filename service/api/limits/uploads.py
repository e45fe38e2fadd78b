"""What all uploads together may take of the server. A request with a small body is no upload."""

import asyncio
import io
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from service.api.limits.collector import full_collections_deferred
from service.api.settings import LimitSettings
from service.model.errors import Busy

SMALL = 2**18
"""The bytes, unpacked, of the largest body that is neither counted nor made to wait."""

_COPIES = 3  # the bytes, their text, and the strings cut from that
_BYTES_A_VALUE = 100
_BYTES_AN_UNPACKED_BYTE = 10
_NOT_SEPARATORS = bytes(set(range(256)) - set(b",;|\t\r\n[{<"))
_LARGEST_SHARE = 0.75  # so that any one upload fits, with room for modest ones beside it


class Body:
    """A body as it arrives, and the memory that is set aside for it."""

    def __init__(self, uploads: "Uploads") -> None:
        self.size = self.reserved = 0
        self._uploads = uploads
        self._content = io.BytesIO()
        self._values = 0
        self._unpacked = 0

    def add(self, piece: bytes) -> None:
        """Only what has come counts, so a client holds nothing by a promise to send much."""
        self.size += len(piece)
        if self.size > SMALL:
            self._uploads.reserve(self, self.size)
        self._values += len(piece.translate(None, _NOT_SEPARATORS))
        self._content.write(piece)

    def count_unpacked(self, size: int) -> None:
        """For an archive, which the route will unpack to this many bytes."""
        self._unpacked = size

    def peek(self) -> bytes:
        return self._content.getvalue()

    @property
    def is_upload(self) -> bool:
        return max(self.size, self._unpacked) > SMALL

    @property
    def parsed_size(self) -> int:
        """An estimate, for any of the formats."""
        return _COPIES * self.size + _BYTES_A_VALUE * self._values + _BYTES_AN_UNPACKED_BYTE * self._unpacked

    def take(self) -> bytes:
        with self._content:
            return self._content.getvalue()

    def discard(self) -> None:
        self._content.close()
        self._uploads.reserve(self, 0)


class Uploads:
    """Used on the event loop only."""

    def __init__(self, settings: LimitSettings) -> None:
        self._settings = settings
        self._reserved = 0
        self._turns = asyncio.Semaphore(settings.max_parallel_uploads)

    def reserve(self, body: Body, size: int) -> None:
        most = self._settings.max_upload_memory_bytes
        size = min(size, int(most * _LARGEST_SHARE))
        if size > body.reserved and self._reserved - body.reserved + size > most:
            raise Busy(
                "too_many_uploads",
                "other uploads hold the memory that this one needs;"
                " try later, or raise PATHBOUND_MAX_UPLOAD_MEMORY_BYTES on the server",
                limit_bytes=most,
            )
        self._reserved += size - body.reserved
        body.reserved = size

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Uploads are worked on a few at a time, which leaves the server's threads to other requests."""
        async with self._turns:
            with full_collections_deferred():
                yield
