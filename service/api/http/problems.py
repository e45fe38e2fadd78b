"""Every error as an RFC 9457 problem document. No value from a request's body is echoed unchecked."""

import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from api_schemas import Problem
from service.formats.validation import field_name, in_words
from service.model.errors import STATUSES, PathboundError

MEDIA_TYPE = "application/problem+json"
_MEANINGS = {
    404: "The URL names something that does not exist.",
    408: "The body arrived too slowly.",
    409: "The request is sound, but cannot be met now.",
    413: "The request is past a limit on size.",
    415: "The `Content-Encoding` is not gzip.",
    422: "The request is wrong; `errors` names each field.",
    429: "Too much work is under way or waiting. Try again after `Retry-After` seconds.",
    503: "The database is unavailable.",
}
_HEADERS = {
    408: {"Connection": "close"},
    415: {"Accept-Encoding": "gzip"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "1"},
}
_MESSAGES = {
    "missing": "is required",
    "extra_forbidden": "is not a known field",
    "string_pattern_mismatch": "must not contain control characters",
    "string_unicode": "must be valid Unicode, without lone surrogates",
    "model_type": "must be a JSON object",
    "model_attributes_type": "must be a JSON object",
}
_UNREADABLE = {
    UnicodeDecodeError: "must be encoded in UTF-8",
    ValueError: "holds a number with too many digits",
}
_MOST_ERRORS = 100
_LONGEST_FIELD = 300


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`: these, and the two that any route can give."""
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in (*statuses, 422, 503)}


def declare_media_type(openapi: dict[str, Any]) -> dict[str, Any]:
    """Also adds the answers of the limits: to each route that takes a body, or that queues a job."""
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for operations in openapi["paths"].values():
        for operation in operations.values():
            responses, takes_body = operation["responses"], "requestBody" in operation
            for limit in (408, 413, 415, 429):
                if takes_body or (limit == 429 and "202" in responses):
                    responses.setdefault(str(limit), {"description": _MEANINGS[limit], "content": content})
            for status, response in responses.items():
                if int(status) >= 400:
                    response["content"] = {MEDIA_TYPE: response["content"]["application/json"]}
    return openapi


def install(app: FastAPI) -> None:
    app.exception_handler(PathboundError)(_from_operation)
    app.exception_handler(RequestValidationError)(_from_validation)
    app.exception_handler(HTTPException)(_from_routing)
    app.exception_handler(Exception)(_from_bug)


def answer(error: PathboundError) -> Response:
    """For middleware, which no exception handler surrounds. A route raises the error instead."""
    status = next((status for kind, status in STATUSES.items() if isinstance(error, kind)), None)
    if status is None:
        raise error
    _drop_tracebacks(error)
    return _problem(status, error.code, error.detail, _HEADERS.get(status), **error.facts)


def _drop_tracebacks(error: BaseException | None) -> None:
    """Their frames hold the request's body, in cycles that only a full garbage collection would free."""
    while error is not None:
        error.__traceback__ = None
        error = error.__cause__ or error.__context__


def _problem(
    status: int, code: str, detail: str, headers: Mapping[str, str] | None = None, **facts: Any
) -> Response:
    title = HTTPStatus(status).phrase
    body = {"type": "about:blank", "title": title, "status": status, "code": code, "detail": detail, **facts}
    return Response(json.dumps(body, allow_nan=False), status, headers, MEDIA_TYPE)


def _invalid(faults: Sequence[tuple[str, str]], total: int = 1) -> Response:
    detail = "; ".join(f"{field}: {message}" for field, message in faults[:3])
    if total > 3:
        detail += f"; and {total - 3} more"
    errors = [{"field": field, "message": message} for field, message in faults]
    return _problem(422, "invalid_request", detail, errors=errors)


async def _from_operation(_: Request, error: PathboundError) -> Response:
    return answer(error)


async def _from_validation(_: Request, error: RequestValidationError) -> Response:
    _drop_tracebacks(error)
    if isinstance(error.body, bytes):
        return _invalid([("body", "must be JSON, sent with the header Content-Type: application/json")])
    faults = error.errors()
    return _invalid([_describe(fault) for fault in faults[:_MOST_ERRORS]], len(faults))


def _describe(fault: Mapping[str, Any]) -> tuple[str, str]:
    place, *steps = fault["loc"]
    if fault["type"] == "json_invalid":
        return "body", f"is not valid JSON: {fault['ctx']['error']} (character {steps[0]})"
    message = in_words(fault).replace("Input should", "must", 1)
    if fault["type"] == "too_long" and "ctx" in fault:
        message = f"must have at most {fault['ctx']['max_length']:,} items"
    return field_name(steps)[:_LONGEST_FIELD] or place, _MESSAGES.get(fault["type"], message)


async def _from_routing(request: Request, error: HTTPException) -> Response:
    status, path = error.status_code, request.scope["path"]
    _drop_tracebacks(error)
    if status == 400:  # how FastAPI reports a body that its JSON parser gave up on
        if isinstance(error.__cause__, PathboundError):
            return answer(error.__cause__)
        if isinstance(error.__cause__, RequestValidationError):
            return await _from_validation(request, error.__cause__)
        found = (reason for kind, reason in _UNREADABLE.items() if isinstance(error.__cause__, kind))
        return _invalid([("body", next(found, "could not be read"))])
    if status == 404:
        advice = "leave out the final slash" if path.endswith("/") else "/docs lists them"
        return _problem(404, "route_not_found", f"there is no route {path}; {advice}")
    if status == 405:
        allowed = ", ".join(_allowed_methods(request))
        detail = f"{path} takes {allowed}, not {request.method}"
        return _problem(405, "method_not_allowed", detail, {"Allow": allowed})
    return _problem(status, HTTPStatus(status).name.lower(), error.detail, error.headers)


def _allowed_methods(request: Request) -> list[str]:
    """Starlette names only those of the first route with this path."""
    scope = {
        key: request.scope[key] for key in ("type", "path", "root_path", "headers") if key in request.scope
    }
    return [
        method
        for method in ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
        if any(route.matches({**scope, "method": method})[0] is Match.FULL for route in request.app.routes)
    ]


async def _from_bug(_: Request, error: Exception) -> Response:
    return _problem(500, "internal_error", "the server failed; its log says why")
