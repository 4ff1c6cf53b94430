"""Pass a named tuple to compiled code as one pointer.

Left to itself, numba hands over each array of a tuple as seven arguments or more. With the dozens
of arrays that a search holds, that takes longer to compile, and to run, than the work itself.
"""

from hashlib import sha256
from typing import Any

from numba import typeof, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


def register(fields: type) -> None:
    """Make numba pass a class of named tuples by reference."""

    @typeof_impl.register(fields)
    def _(value: Any, _: Any) -> _Reference:
        return _Reference(types.NamedTuple([typeof(field) for field in value], fields))


class _Reference(types.Type):
    """A pointer to a named tuple, which lasts as long as the call from Python."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[str]]:
        return self.target.instance_class.__name__, (sha256(self.name.encode()).hexdigest()[:16],)

    def field(self, name: str) -> Any:
        """Return a field's type. A named tuple within is passed on by reference too."""
        kind = self.target[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.NamedTuple) else kind


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    kind, field = reference.target[place], cgutils.gep_inbounds(builder, pointer, 0, place)
    if isinstance(kind, types.NamedTuple):
        return field
    return impl_ret_borrowed(context, builder, kind, builder.load(field))


@unbox(_Reference)
def _onto_the_stack(reference: _Reference, value: Any, call: Any) -> Any:
    native = call.unbox(reference.target, value)
    pointer = cgutils.alloca_once_value(call.builder, native.value)

    def release() -> None:
        if native.cleanup:
            native.cleanup()
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, reference.target, call.builder.load(pointer))

    return NativeValue(pointer, is_error=native.is_error, cleanup=release)
