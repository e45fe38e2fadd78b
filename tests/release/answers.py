"""An answer to a GET as plain data, without what depends on the moment or on the version."""

import csv
import io
import re
from xml.etree import ElementTree


def answer(client, url):
    response = client.get(url)
    media = response.headers["content-type"].partition(";")[0]
    return {"status": response.status_code, "media": media, "body": _body(url, media, response)}


def _body(url, media, response):
    if not response.is_success:
        return {"code": response.json()["code"]}
    if url in ("/healthz", "/readyz"):
        return {"status": response.json()["status"]}
    if url == "/metrics":  # the values count this process's requests
        return dict(re.findall(r"^# TYPE (pathbound_\w+) (\w+)$", response.text, re.MULTILINE))
    if url in ("/", "/docs", "/openapi.json") or url.startswith("/console/"):
        return None  # the program's own files, not stored data
    if media.endswith("json"):
        return response.json()
    if media == "text/csv":
        return list(csv.DictReader(io.StringIO(response.text)))
    return _element(ElementTree.fromstring(response.content)) if media.endswith("xml") else response.text


def _element(element):
    """Children go by their tag and id, so that GraphML may gain attributes."""
    found = {**element.attrib, "text": (element.text or "").strip()}
    for child in element:
        name = f"{child.tag.rpartition('}')[2]} {child.get('id') or child.get('key')}"
        found.setdefault(name, []).append(_element(child))
    return found
