"""State in named fields: a class's annotations give a numpy record, which compiled stages and mypy both read.

`Annotated[Floats, 3, 2]` is a 3-by-2 array, and `Annotated[Sequence[Zone], 5]` five records.
"""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]  # for long tables that no sum is kept in
Ints = NDArray[np.int64]
Complexes = NDArray[np.complex128]

_ELEMENTS: dict[Any, type] = {Floats: float, Singles: np.float32, Ints: int, Complexes: complex}


class Record:
    """Describes a record. It is never instantiated, and every field starts at zero."""


@cache
def dtype_of(layout: type[Record]) -> np.dtype[Any]:
    hints = get_type_hints(layout, include_extras=True)
    formats = [_field(hint) for hint in hints.values()]
    # numba miscounts numpy's own alignment in nested records, so each field is padded to 8 bytes here.
    *offsets, size = accumulate((-(-part.itemsize // 8) * 8 for part in formats), initial=0)
    fields = np.dtype({"names": list(hints), "formats": formats, "offsets": offsets, "itemsize": size})
    return np.dtype((np.record, fields))


def _field(hint: Any) -> np.dtype[Any]:
    if get_origin(hint) is not Annotated:
        return np.dtype(hint) if hint in (*_ELEMENTS.values(), bool) else dtype_of(hint)
    array, *shape = get_args(hint)
    element = get_args(array)[0] if get_origin(array) is Sequence else _ELEMENTS[array]
    return np.dtype((_field(element), tuple(shape)))


class RecordView:
    """A record for Python to read and write. numpy's own takes microseconds for each step to a field."""

    def __init__(self, record: NDArray[Any]) -> None:
        """`record` has no dimensions, as `states[0, ...]` gives it."""
        vars(self).update(_record=record, _scalars={})

    def __getattr__(self, name: str) -> Any:
        field = self._scalars.get(name)
        if field is None:
            field = self._record[name]
            if field.ndim or field.dtype.names:
                return vars(self).setdefault(name, field if field.ndim else RecordView(field))
            self._scalars[name] = field
        return field[()]

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value


def zero(record: Record) -> None:
    """Set every field of a viewed record to zero."""
    vars(record)["_record"].reshape(1).view(np.uint8).fill(0)
