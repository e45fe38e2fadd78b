"""Parse and validate JSON within limits on its shape, and a large body away from the event loop."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from pydantic import TypeAdapter, ValidationError

from api_schemas import Topology
from service.formats import large_topology, shape
from service.formats.errors import FormatError
from service.model.errors import InvalidRequest

_SMALL = 2**16  # bytes that take about a millisecond

Model = TypeVar("Model")


class JsonRequest(Request):
    """Hands FastAPI a large body as a finished model, which it then does not validate on the event loop."""

    def __init__(self, request: Request, schema: Any, adapter: TypeAdapter[Any]) -> None:
        super().__init__(request.scope, request.receive)
        self._schema = schema
        self._adapter = adapter
        self._unparsed = b""

    async def body(self) -> bytes:
        """Only its start. FastAPI just asks whether there is one, but keeps it until the route returns."""
        self._unparsed = b"".join([piece async for piece in self.stream() if piece])
        return self._unparsed[:_SMALL]

    async def json(self) -> Any:
        body, self._unparsed = self._unparsed, b""
        return load(_text(body)) if len(body) <= _SMALL else await run_in_threadpool(self._model, body)

    def _model(self, body: bytes) -> Any:
        if self._schema is Topology and (topology := large_topology.read(body)) is not None:
            return topology
        return validate(self._adapter.validate_python, load(_text(body)))


def load(text: str) -> Any:
    """As `json.loads`, once the text's shape is within the limits."""
    try:
        shape.check_json(text)
    except FormatError as error:
        raise InvalidRequest("body", error.detail.removeprefix("the JSON ")) from None
    if len(text) <= _SMALL:
        return json.loads(text)
    # The parser keeps the interpreter's lock until it calls Python code. The hook lets other threads run.
    return json.loads(text, object_hook=lambda members: members)


def validate(validator: Callable[[Any], Model], document: Any) -> Model:
    """Fails as FastAPI's own validation of a body does."""
    try:
        return validator(document)
    except ValidationError as error:
        faults = error.errors(include_url=False, include_input=False)
        for fault in faults:
            fault.get("ctx", {}).pop("error", None)  # its traceback would keep the document in a cycle
        raise RequestValidationError([{**each, "loc": ("body", *each["loc"])} for each in faults]) from None


def _text(body: bytes) -> str:
    return body.decode(json.detect_encoding(body), "surrogatepass")
