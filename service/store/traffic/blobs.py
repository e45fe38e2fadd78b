"""Traces, routings and traffic sets as bytes.

A blob is one byte, the version of its format, and then a compressed NumPy archive, which is read without
pickle. A change of layout takes the next version, and keeps the reader of each earlier one.
"""

import io
import json
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from service.model.errors import Refusal
from service.model.traffic import Pair, Routing, Trace, TrafficSet

Shares = dict[Pair, dict[str, float]]
"""An explicit routing: for some pairs, the share of their traffic on each link."""

_VERSION = b"\x01"
_FLOAT = np.dtype("<f8")


def pack_trace(trace: Trace) -> bytes:
    """Lossless. The rates are stored by byte, then pair, then time: in that order they compress best."""
    rates = np.ascontiguousarray(trace.rates, _FLOAT)
    planes = rates.view(np.uint8).reshape(*rates.shape, _FLOAT.itemsize).T
    return _pack({"pairs": trace.pairs}, times=trace.times, rates=np.ascontiguousarray(planes))


def unpack_trace(blob: bytes) -> Trace:
    names, arrays = _unpack(blob)
    rates = np.ascontiguousarray(arrays["rates"].T).view(_FLOAT)[..., 0]
    return Trace(arrays["times"], tuple(map(tuple, names["pairs"])), rates)


def pack_routing(routing: Routing) -> bytes:
    matrix = routing.matrix
    names = {"links": routing.links, "pairs": routing.pairs}
    return _pack(names, shares=matrix.data, columns=matrix.indices, starts=matrix.indptr)


def unpack_routing(blob: bytes) -> Routing:
    names, arrays = _unpack(blob)
    links, pairs = tuple(names["links"]), tuple(map(tuple, names["pairs"]))
    matrix = csr_array((arrays["shares"], arrays["columns"], arrays["starts"]), (len(links), len(pairs)))
    return Routing(links, pairs, matrix)


def pack_shares(shares: Shares) -> bytes:
    return _pack({"shares": [[*pair, by_link] for pair, by_link in shares.items()]})


def unpack_shares(blob: bytes) -> Shares:
    return {(source, destination): by_link for source, destination, by_link in _unpack(blob)[0]["shares"]}


def pack_set(traffic: TrafficSet) -> bytes:
    return _VERSION + traffic.to_bytes()


def unpack_set(blob: bytes) -> TrafficSet:
    return TrafficSet.from_bytes(_archive(blob))


def _pack(names: dict[str, Any], **arrays: Any) -> bytes:
    file = io.BytesIO()
    np.savez_compressed(file, names=np.frombuffer(json.dumps(names).encode(), np.uint8), **arrays)
    return _VERSION + file.getvalue()


def _unpack(blob: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    with np.load(io.BytesIO(_archive(blob)), allow_pickle=False) as archive:
        arrays = dict(archive)
    return json.loads(arrays.pop("names").tobytes()), arrays


def _archive(blob: bytes) -> bytes:
    if blob[:1] != _VERSION:
        raise Refusal(
            "unknown_stored_format",
            "a later Pathbound stored this trace or traffic model; upgrade this server, or PUT it again",
        )
    return blob[1:]
