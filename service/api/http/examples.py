"""What the features' examples for the OpenAPI page share. Each example succeeds against the demo."""

from typing import Any

from fastapi.openapi.models import Example


def one(value: Any, summary: str | None = None) -> dict[str, Example]:
    return {"example": Example(summary=summary or value, value=value)}


NETWORK = one("demo")
SCRATCH_NETWORK = one("sandbox")
