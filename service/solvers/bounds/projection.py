"""The method of Amigo, Vaton, Chonavel and Larroca: project the set on the path, and try every vertex.

A polytope's projection is built from LP calls: hull the points found, push each facet outward, repeat. An
ellipsoid has no last vertex, so the vertices tried are those of its tangent half-spaces, and the worst one is
cut off until the bound converges. Either way the work is exponential in the path's length.
"""

import numpy as np

from service.model.traffic import Floats
from service.solvers.bounds.shadow import BoundSearch

_FLAT = 1e-9
"""A projection thinner than this share of the links' peak loads has no extent in that direction."""
_DECIMALS = 11
"""Facets whose normals agree this far share one LP."""
_QHULL = "Qt Qx Q12"


def projection(search: BoundSearch) -> float:
    """A proven upper bound on the objective, or on the floor if that is higher."""
    from scipy.spatial import QhullError

    upper, shadow = search.start(), search.shadow
    if search.witness is None and upper <= search.goal:
        return max(upper, search.best)
    try:
        if shadow.region.curved:
            last = None
            while upper > search.goal and not search.out_of_time():
                value, loads = _worst(search, _tangent_vertices(search))
                upper = min(upper, value)
                if upper <= search.goal or value == last or not search.cut_off(loads):
                    break
                last = value
        else:
            if shadow.corners is None:
                shadow.corners = _project(search)
            value, loads = _worst(search, shadow.corners)
            upper = min(upper, value)
            if upper > search.goal:  # projected for another bandwidth, whose worst vertex was another
                search.cut_off(loads)
    except (QhullError, TimeoutError):
        pass  # the bound so far stands, with its gap
    return max(upper, search.best)


def _worst(search: BoundSearch, vertices: Floats) -> tuple[float, Floats]:
    spare = search.room - vertices
    values = np.divide(1, spare, out=np.full_like(spare, np.inf), where=spare > 0).sum(axis=1)
    return float(values.max()), vertices[values.argmax()]


def _tangent_vertices(search: BoundSearch) -> Floats:
    from scipy.spatial import HalfspaceIntersection

    top, offsets = search.top, search.shadow.offsets
    live = top > _FLAT * search.room  # the other links count as at their peak
    normals, size = search.shadow.normals[:, live] * top[live], int(live.sum())
    if size < 2:
        corners = np.min(offsets[:, None] / normals, axis=0, initial=1)[None]
    else:
        offsets = np.maximum(offsets, _FLAT * normals.sum(axis=1))
        inside = np.full(size, np.min(offsets / normals.sum(axis=1), initial=1) / 2)
        matrix = np.vstack((normals, np.eye(size), -np.eye(size)))
        limits = np.concatenate((offsets, np.ones(size), np.zeros(size)))
        corners = HalfspaceIntersection(np.c_[matrix, -limits], inside, qhull_options=_QHULL).intersections
    vertices = np.tile(top, (len(corners), 1))
    vertices[:, live] *= np.minimum(np.nan_to_num(corners, nan=1) + _FLAT, 1)
    return vertices


def _project(search: BoundSearch) -> Floats:
    """The projection's vertices, moved outward by as much as the LPs' certificates leave in doubt."""
    scale = np.where(search.top > 0, search.top, 1)

    def probe(direction: Floats) -> tuple[float, Floats]:
        if search.out_of_time():
            raise TimeoutError
        ceiling, loads = search.probe(direction / scale)
        return ceiling, loads / scale

    # Find the affine hull. Each direction either yields a point that spans it, or is flat.
    size = len(scale)
    points, spanned = [probe(np.ones(size))[1]], np.zeros((0, size))
    axes, beside = np.zeros((0, size)), np.zeros(size)
    while len(spanned) < size:
        direction = np.linalg.svd(spanned)[2][-1] if len(spanned) else np.eye(size)[0]
        (high, far), (low, near) = probe(direction), probe(-direction)
        if direction @ (far - near) <= _FLAT:
            beside += np.maximum(direction * high, direction * -low)
        else:
            points += [far, near]
            step = far - near
            for _ in range(2):
                step -= spanned.T @ (spanned @ step)
            direction = step / np.linalg.norm(step)
            axes = np.vstack((axes, direction))
        spanned = np.vstack((spanned, direction))
    if not len(axes):
        return np.asarray(beside[None] * scale)

    found = np.array(points) @ axes.T
    doubt = 10.0**-_DECIMALS * size  # of a rounded normal, over loads scaled to at most 1
    ceilings: dict[bytes, float] = {}
    while True:
        normals, offsets, found = _hull(found)
        rounded, beyond = normals.round(_DECIMALS) + 0.0, []
        for normal, offset in zip(rounded, offsets, strict=True):
            if (key := normal.tobytes()) not in ceilings:
                ceilings[key], point = probe(normal @ axes)
                if normal @ axes @ point > offset + _FLAT / 10 + doubt:
                    beyond.append(axes @ point)
        if not beyond:
            break
        fresh = np.array(beyond)
        found = np.vstack((found, fresh[np.unique(fresh.round(_DECIMALS), axis=0, return_index=True)[1]]))
    reach = np.array([ceilings[normal.tobytes()] for normal in rounded])
    reach += abs(normals - rounded).sum(axis=1) * np.sqrt(size)
    centre = found.mean(axis=0)
    growth = ((reach - normals @ centre) / (offsets - normals @ centre)).max(initial=1)
    return np.asarray(((centre + growth * (found - centre)) @ axes + beside) * scale)


def _hull(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The facets' normals and offsets, and the vertices."""
    from scipy.spatial import ConvexHull

    if points.shape[1] == 1:
        low, high = points.min(), points.max()
        return np.array([[1.0], [-1.0]]), np.array([high, -low]), np.array([[low], [high]])
    hull = ConvexHull(points, qhull_options=_QHULL)
    facets = np.unique(hull.equations, axis=0)
    return facets[:, :-1], -facets[:, -1], points[hull.vertices]
