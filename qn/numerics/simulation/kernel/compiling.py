"""How the kernel's functions are compiled, so that a call between them costs next to nothing.

Numba passes a tuple of arrays by value, and counts the references to each array on the way. For a
`Run` that would take far longer than the work itself. The kernel allocates nothing, so it is
compiled without reference counts, and its functions hand on a pointer to the run.
"""

# Numba's interface for extensions has no annotations.
# mypy: allow-untyped-calls, allow-untyped-decorators

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import extending
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr

Function = TypeVar("Function", bound=Callable[..., Any])
Fields = TypeVar("Fields")

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Mark a function of the kernel. Only the kernel can call it, unless NUMBA_DISABLE_JIT=1."""
    return cast(Function, numba.njit(forceinline=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Mark one that every visit calls. Inlining all of them would double the time to compile."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


class _Pointer(types.Type):
    """To Numba, a pointer to a named tuple, with the tuple's attributes."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Pointer({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target


class _Table(types.Array):
    """A table whose rows are never counted from the end, which spares a test at every look-up."""

    def __init__(self, row: Any) -> None:
        super().__init__(row, 1, "C", name=f"Table({row})")

    @property
    def key(self) -> Any:
        return self.dtype


extending.register_model(_Pointer)(extending.models.OpaqueModel)
extending.register_model(_Table)(extending.models.ArrayModel)


@extending.lower_builtin(operator.getitem, _Table, types.Integer)
def _load_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row = signature.return_type
    look_up = context.get_function(operator.getitem, row(types.Array(row, 1, "C"), types.uintp))
    position = context.cast(builder, values[1], signature.args[1], types.uintp)
    return look_up(builder, [values[0], position])


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Pointer

    def generic_resolve(self, pointer: _Pointer, name: str) -> Any:  # type: ignore[override]
        array = pointer.target[pointer.target.fields.index(name)]
        return _Table(array.dtype) if isinstance(array.dtype, types.Record) else array


@extending.lower_getattr_generic(_Pointer)
def _load_field(context: Any, builder: Any, pointer: _Pointer, address: Any, name: str) -> Any:
    fields = builder.bitcast(address, context.get_value_type(pointer.target).as_pointer())
    return builder.load(cgutils.gep_inbounds(builder, fields, 0, pointer.target.fields.index(name)))


@extending.intrinsic
def _address_of(_typing: Any, fields: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, values[0]), cgutils.voidptr_t)

    return _Pointer(fields)(fields), generate


def _itself(fields: Fields) -> Fields:
    return fields


by_reference: Callable[..., Any] = _itself if vars(numba.config)["DISABLE_JIT"] else _address_of
"""Return a stand-in for a named tuple, which is good until the calling function returns."""
