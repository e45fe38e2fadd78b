"""Announcements to send, and a small peer on loopback."""

import json
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.api import ok

BASE = "/v1/interdomain"
M = 10**6


def announcement(asn, entries=(("a", "b", 100 * M, 5),), version=1, valid_s=3600):
    now = datetime.now(UTC)
    return {
        "asn": asn,
        "version": version,
        "issued_at": (now - timedelta(days=1)).isoformat(),
        "expires_at": (now + timedelta(seconds=valid_s)).isoformat(),
        "border_nodes": sorted({node for entry in entries for node in entry[:2]}),
        "bandwidth_classes_bps": sorted({entry[2] for entry in entries}),
        "bounds": [
            dict(zip(("source", "destination", "bandwidth_bps", "delay_bound_ms"), entry, strict=True))
            for entry in entries
        ],
    }


def border(text):
    asn, node = text.split(":")
    return {"asn": int(asn), "node": node}


def push(client, document):
    return client.put(f"{BASE}/peers/{document['asn']}/announcement", json=document)


def join(client, source, target, delay_ms=1, **changes):
    link = {"source": border(source), "target": border(target), "delay_ms": delay_ms}
    response = client.put(f"{BASE}/links/{source}-{target}", json={**link, "capacity_bps": 10**10, **changes})
    assert response.is_success, response.text


def ask(client, source, destination, bandwidth_bps=10 * M, **changes):
    ends = {"source": border(source), "destination": border(destination)}
    return client.post(f"{BASE}/paths", json={**ends, "bandwidth_bps": bandwidth_bps, **changes})


def asns(response):
    return [domain["asn"] for domain in ok(response)["domains"]]


def reply(body, status=200, **headers):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()

    def answer(handler):
        handler.send_response(status)
        for name, value in {"Content_Length": len(data), **headers}.items():
            handler.send_header(name.replace("_", "-"), str(value))
        handler.end_headers()
        handler.wfile.write(data)

    return answer


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers)
        with suppress(ConnectionError):
            self.server.answer(self)

    def log_message(self, *_):
        pass


@contextmanager
def small_peer():
    """Set its `answer` to a function of the handler. `requests` collects the headers that it was sent."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/current"
        server.requests, server.answer, server.closing = [], reply(b"", 503), threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
