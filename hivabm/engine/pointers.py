"""Two things that Numba lacks: passing a tuple by address, and prefetching.

With ``NUMBA_DISABLE_JIT=1`` both do nothing.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    overload,
    register_model,
)

T = TypeVar("T")
_intrinsic: Callable[[Callable], Callable] = intrinsic


def by_address(fields: T) -> T:
    """A named tuple that calls pass as one word. It lasts until the caller of this returns.

    Numba would copy every field at every call, which is slow to run and to compile.
    """
    return fields


def prefetch(array: np.ndarray, index: int) -> None:
    """Start to bring an element into the cache. Any index is safe, since nothing is read."""


class _Address(types.Type):
    def __init__(self, fields: types.NamedTuple) -> None:
        self.fields = fields
        super().__init__(f"address of {fields}")

    @property
    def mangling_args(self) -> tuple[str, tuple]:
        return self.fields.instance_class.__name__, ()


@register_model(_Address)
class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, address: _Address) -> None:
        pointer = manager.lookup(address.fields).get_value_type().as_pointer()
        super().__init__(manager, address, pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Address

    def generic_resolve(self, address: _Address, name: str) -> Any:  # type: ignore[override]
        return address.fields[address.fields.fields.index(name)]


@lower_getattr_generic(_Address)
def _load_field(context: Any, builder: Any, address: _Address, pointer: Any, name: str) -> Any:
    place = address.fields.fields.index(name)
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, place))


@_intrinsic
def _store(typing: Any, fields: types.NamedTuple) -> tuple[Any, Callable]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return _Address(fields)(fields), generate


@_intrinsic
def _prefetch(typing: Any, array: types.Array, index: types.Integer) -> tuple[Any, Callable]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        element = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, keep, is_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [element, to_read, keep, is_data])

    return types.void(array, index), generate


_inlined: Any = functools.partial(overload, inline="always", strict=False)
_inlined(by_address)(lambda fields: lambda fields: _store(fields))
_inlined(prefetch)(lambda array, index: lambda array, index: _prefetch(array, index))
