"""The log, as JSON or text on standard error. No text, whoever wrote it, can start a line of its own."""

import json
import logging
import re
import sys
import threading
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from service.api.settings import MonitoringSettings

REQUESTS = "service.requests"
_DELAY_SECONDS = 0.2


class BatchingHandler(logging.Handler):
    """A write gives up the GIL, which a busy event loop is slow to win back, so routine lines share one.

    They are formatted together too, which is quicker, so they must bring their request id among their
    `fields`. Any other record is written at once, after those that wait, as the server's last words are.
    """

    def __init__(self) -> None:
        super().__init__()
        self._records: list[logging.LogRecord] = []

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._records.append(record)
            if record.name != REQUESTS or record.levelno > logging.INFO:
                self.flush()
            elif len(self._records) == 1:
                timer = threading.Timer(_DELAY_SECONDS, self.flush)
                timer.daemon = True
                timer.start()
        except Exception:
            self.handleError(record)

    def flush(self) -> None:
        self.acquire()
        try:
            records, self._records, lines = self._records, [], []
            for record in records:
                try:
                    lines.append(f"{self.format(record)}\n")
                except Exception:
                    self.handleError(record)
            with suppress(OSError, ValueError):  # it is closed or full, and there is nowhere to say so
                sys.stderr.write("".join(lines))
                sys.stderr.flush()
        finally:
            self.release()


request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_SECRETS = re.compile(
    r"(://[^\s:/@]{0,200}:)[^\s/]{1,500}(?=@)|(\bBearer\s+|(?:password|token|secret)=)[^\s&'\"]+",
    re.IGNORECASE,
)
_to_json = json.JSONEncoder(default=str).encode
_BARE = re.compile(r"[\w./:{}%@-]+", re.ASCII)


def _redacted(text: str) -> str:
    """Nothing here logs a secret, but a library's message may quote one."""
    return _SECRETS.sub(lambda found: f"{found[1] or found[2]}***", text)


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class JsonFormatter(logging.Formatter):
    """A record's `fields`, given as `extra`, become members of the line."""

    def format(self, record: logging.LogRecord) -> str:
        return _to_json(self.entry(record))

    def entry(self, record: logging.LogRecord) -> dict[str, Any]:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _redacted(record.getMessage()),
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = _redacted(self.formatException(record.exc_info))
        return {name: value for name, value in entry.items() if value is not None}


class TextFormatter(JsonFormatter):
    """One line, and under it any traceback, indented."""

    def format(self, record: logging.LogRecord) -> str:
        entry = self.entry(record)
        del entry["logger"]
        traceback = entry.pop("exception", "").splitlines()
        words = [entry.pop("time"), f"{entry.pop('level').upper():7}", _printable(entry.pop("message"))]
        for name, value in entry.items():
            text = str(value)
            words.append(f"{name}={text if _BARE.fullmatch(text) else json.dumps(text)}")
        return "\n    | ".join([" ".join(words), *map(_printable, traceback)])


def configuration(settings: MonitoringSettings) -> dict[str, Any]:
    """For `logging.config.dictConfig`. Libraries stay at warning: below it they list URLs and SQL values."""
    level = settings.log_level.upper()
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"line": {"()": JsonFormatter if settings.log_format == "json" else TextFormatter}},
        "handlers": {"stderr": {"()": BatchingHandler, "formatter": "line"}},
        "root": {"handlers": ["stderr"], "level": "ERROR" if level == "ERROR" else "WARNING"},
        "loggers": {"service": {"level": level}, "uvicorn": {"level": level}},
    }
