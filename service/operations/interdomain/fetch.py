"""One bounded GET from a peer.

A failure's message is ours alone: it never quotes the peer's bytes, which may echo the token.
"""

import asyncio
import ssl
import zlib
from functools import cache
from typing import NamedTuple

import httpx

from service.model.errors import PathboundError

MAX_DOCUMENT_BYTES = 16 * 2**20
_STEPS = 3  # connecting, and each read, may take the total over this


class PullFailed(PathboundError):
    """Recorded on the peer's source, and never raised to a caller."""


class PeerReply(NamedTuple):
    status: int
    body: bytes


def fetch(url: str, token: str | None, timeout: float) -> PeerReply:
    """The body of a 200 or a 404. All else, and anything past `timeout` seconds, raises `PullFailed`.

    Only a cancellable task can stop a peer that drips its headers. `asyncio.run` is avoided because it
    would wait for a name lookup that hangs.
    """
    loop = asyncio.new_event_loop()
    try:
        return loop.run_until_complete(asyncio.wait_for(_get(url, token, timeout / _STEPS), timeout))
    except TimeoutError:
        raise PullFailed("timeout", f"the answer took more than {timeout:g} s in all") from None
    except httpx.TimeoutException as error:
        what = "connecting took" if isinstance(error, httpx.ConnectTimeout) else "the peer was silent for"
        raise PullFailed("timeout", f"{what} more than {timeout / _STEPS:.3g} s") from None
    except (httpx.ConnectError, UnicodeError) as error:
        raise PullFailed("unreachable", f"could not connect: {error}") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError):
        raise PullFailed("bad_response", "the answer was cut short, or is not HTTP") from None
    except zlib.error:
        raise PullFailed("bad_response", "the answer is not the gzip that it claims to be") from None
    finally:
        loop.run_until_complete(loop.shutdown_asyncgens())
        loop.close()


@cache
def _tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()


async def _get(url: str, token: str | None, step: float) -> PeerReply:
    headers = {"Accept": "application/json", "Accept-Encoding": "gzip"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    async with (
        httpx.AsyncClient(timeout=step, follow_redirects=False, trust_env=False, verify=_tls()) as client,
        client.stream("GET", url, headers=headers) as response,
    ):
        status = response.status_code
        if 300 <= status < 400:
            raise PullFailed("redirected", f"the peer answered {status}; configure the final URL instead")
        if status not in (200, 404):
            advice = "; check the token" if status in (401, 403) else ""
            raise PullFailed("bad_status", f"the peer answered {status}{advice}")
        return PeerReply(status, await _body(response))


async def _body(response: httpx.Response) -> bytes:
    """Inflated here, because httpx would inflate a whole chunk before its size could be checked."""
    encoding = response.headers.get("Content-Encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise PullFailed("bad_response", "the answer's Content-Encoding is neither gzip nor identity")
    received = bytearray()
    async for chunk in response.aiter_raw():
        received += chunk
        _check_size(received)
    if encoding == "identity":
        return bytes(received)
    inflater = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
    body = inflater.decompress(received, MAX_DOCUMENT_BYTES + 1)
    _check_size(body)
    if not inflater.eof:
        raise zlib.error
    return body


def _check_size(data: bytes | bytearray) -> None:
    if len(data) > MAX_DOCUMENT_BYTES:
        raise PullFailed("too_large", f"the answer is larger than {MAX_DOCUMENT_BYTES // 2**20} MiB")
