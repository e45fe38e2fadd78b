"""Large arrays and sequences whose edited copies cost what the edit touches. No version ever changes."""

import weakref
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item")

_STEPS_KEPT = 1024
_MOST_ROWS_TO_MEND = 8192
_SPARE_BUFFERS = 6
_SMALL_BYTES = 1 << 16
"""An array up to this size is copied quicker than it is mended."""
_SMALL_ITEMS = 2048


class Trail:
    """A version's place in its family tree: its parent, and the rows in which the two differ."""

    __slots__ = ("depth", "parent", "rows")

    def __init__(self, parent: "Trail | None" = None, rows: Collection[int] = ()) -> None:
        self.parent, self.rows = parent, rows
        self.depth: int = parent.depth + 1 if parent else 0
        if parent and not self.depth % _STEPS_KEPT:
            oldest = self
            while oldest.parent and oldest.depth > self.depth - _STEPS_KEPT:
                oldest = oldest.parent
            oldest.parent = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Trail, ()  # its relatives stay behind

    def rows_apart(self, other: "Trail", most: int | None = None) -> set[int] | None:
        """All rows that may differ. None if the two are not near relatives, or that is more than `most`."""
        one, rows = self, set[int]()
        while one is not other:
            if one.depth < other.depth:
                one, other = other, one
            rows.update(one.rows)
            if (parent := one.parent) is None or (most is not None and len(rows) > most):
                return None
            one = parent
        return rows


class ArrayVersion:
    """A flat array that compiled code can read, on any thread, for as long as it is held.

    An edit takes the memory of a relative that no one holds any more, and mends the rows that differ.
    """

    __slots__ = ("_spare", "_trail", "array")

    def __init__(self, array: NDArray[Any]) -> None:
        self.array, self._trail = array, Trail()
        self._spare: deque[tuple[NDArray[np.uint8], Trail]] = deque(maxlen=_SPARE_BUFFERS)

    def __reduce__(self) -> tuple[Any, ...]:
        return ArrayVersion, (self.array,)

    def edited(self, rows: Mapping[int, Sequence[Any]]) -> "ArrayVersion":
        twin = ArrayVersion.__new__(ArrayVersion)
        twin._spare, twin._trail = self._spare, self._trail
        if self.array.nbytes <= _SMALL_BYTES:
            twin.array = self.array.copy()
        else:
            twin._trail = Trail(self._trail, tuple(rows))
            twin.array = self._copy_as(twin._trail)
        array = twin.array
        for index, row in rows.items():
            array[index] = tuple(row)
        return twin

    def _copy_as(self, trail: Trail) -> NDArray[Any]:
        try:
            memory, was = self._spare.pop()
            stale = was.rows_apart(self._trail, _MOST_ROWS_TO_MEND)
        except IndexError:
            memory, stale = np.empty(self.array.nbytes, np.uint8), None
        # Through a memoryview, every view of `array` keeps `array` itself alive, and so the memory in use.
        array = np.frombuffer(memory.data, self.array.dtype)
        if stale is None:
            memory[:] = self.array.view(np.uint8)
        else:
            places = np.fromiter(stale, np.intp, len(stale))
            array[places] = self.array[places]
        weakref.finalize(array, self._spare.append, (memory, trail)).atexit = False
        return array


class _Patched(Sequence[Item]):
    def __init__(self, base: Sequence[Item], patches: dict[int, Item]) -> None:
        self.base, self.patches = base, patches

    def __len__(self) -> int:
        return len(self.base)

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Item]: ...
    def __getitem__(self, index: Any) -> Any:
        if type(index) is slice or index < 0:
            return list(self)[index]
        return self.patches[index] if index in self.patches else self.base[index]

    def __iter__(self) -> Iterator[Item]:
        items = list(self.base)
        for index, item in self.patches.items():
            items[index] = item
        return iter(items)


def patched(items: Sequence[Item], patches: dict[int, Item]) -> Sequence[Item]:
    """Patches pile up beside the items, until a new sequence is cheaper than copying them each time."""
    if not patches:
        return items
    if isinstance(items, _Patched):
        patches, items = items.patches | patches, items.base
    view = _Patched(items, patches)
    return tuple(view) if len(items) <= max(_SMALL_ITEMS, len(patches) ** 2) else view


def with_room(rows: NDArray[Any], size: int) -> NDArray[Any]:
    """For an append-only table: itself, or a larger copy that holds `size` rows."""
    if size <= len(rows):
        return rows
    larger = np.zeros(2 * size, rows.dtype)
    larger[: len(rows)] = rows
    return larger
