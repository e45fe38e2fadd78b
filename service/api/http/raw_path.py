"""Route on the path as it was sent, so that an id may hold a slash (%2F)."""

from urllib.parse import quote, unquote, unquote_to_bytes

from starlette.types import ASGIApp, Receive, Scope, Send


class RawPathMiddleware:
    """Leaves each segment percent-encoded. Path parameters undo that with `decode_segment`."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if "path" in scope:
            scope["path"] = routed_path(scope)
        await self._app(scope, receive, send)


def routed_path(scope: Scope) -> str:
    raw = scope.get("raw_path")
    if raw and (b"%" in raw or not raw.isascii()):
        return "/".join(quote(unquote_to_bytes(segment), safe="") for segment in raw.split(b"/"))
    return str(scope["path"])


def decode_segment(segment: str) -> str:
    try:
        return unquote(segment, errors="strict")
    except UnicodeDecodeError:
        raise ValueError("must be percent-encoded UTF-8") from None
