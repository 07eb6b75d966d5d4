"""The C library, for compiled code. Pointers are plain numbers."""

from typing import Any

import numpy as np
from numba import types
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

_INT, _WORD = types.int32, types.intp

DONT_WAIT = 0x40  # MSG_DONTWAIT
POLL_IN = 1
POLLED = np.dtype([("fd", np.int32), ("events", np.int16), ("revents", np.int16)])
VECTOR = np.dtype([("base", np.intp), ("size", np.intp)])  # struct iovec
_HEADER = [(name, np.intp) for name in ("name", "name_size", "vector", "vectors", "control", "size", "flags")]
MESSAGE = np.dtype([*_HEADER, ("received", np.uint32)], align=True)  # struct mmsghdr

clock_gettime = types.ExternalFunction("clock_gettime", _INT(_INT, _WORD))
errno_location = types.ExternalFunction("__errno_location", _WORD())
lock = types.ExternalFunction("pthread_mutex_lock", _INT(_WORD))
memmove = types.ExternalFunction("memmove", _WORD(_WORD, _WORD, _WORD))
poll = types.ExternalFunction("poll", _INT(_WORD, _WORD, _INT))
read = types.ExternalFunction("read", _WORD(_INT, _WORD, _WORD))
recvmmsg = types.ExternalFunction("recvmmsg", _INT(_INT, _WORD, _INT, _INT, _WORD))
send = types.ExternalFunction("send", _WORD(_INT, _WORD, _WORD, _INT))
unlock = types.ExternalFunction("pthread_mutex_unlock", _INT(_WORD))
usleep = types.ExternalFunction("usleep", _INT(types.uint32))
write = types.ExternalFunction("write", _WORD(_INT, _WORD, _WORD))


@intrinsic  # type: ignore[untyped-decorator]
def array_at(_: Any, address: Any, shape: Any, dtype: Any) -> Any:
    """As numba's `carray`, which only code that counts references can call."""
    array_type = types.Array(dtype.dtype, len(shape), "C")

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array, sizes = context.make_array(array_type)(context, builder), unpack_tuple(builder, arguments[1])
        strides = [context.get_constant(_WORD, context.get_abi_sizeof(context.get_data_type(dtype.dtype)))]
        for size in sizes[:0:-1]:
            strides.insert(0, builder.mul(strides[0], size))
        data = builder.inttoptr(arguments[0], array.data.type)
        populate_array(array, data, sizes, strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()

    return array_type(_WORD, types.UniTuple(_WORD, len(shape)), dtype), generate


@intrinsic  # type: ignore[untyped-decorator]
def address(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.ptrtoint(data, context.get_value_type(_WORD))

    return _WORD(array), generate
