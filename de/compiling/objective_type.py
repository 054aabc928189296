"""Teaching numba to call the `objective` of a whole optimiser."""

from typing import Any

import numpy as np
from numba import extending, types
from numba.core import cgutils, errors
from numba.core.imputils import lower_builtin, lower_getattr
from numba.core.typing import templates

from de.kernels.feasibility import ERROR, VIOLATION
from de.kernels.lowering import Words, numba_type, unbox_address


class ObjectiveType(types.Callable):  # type: ignore[misc]
    """The address of a struct whose field `evaluate(points, errors, ndim)` does the work.

    That returns False once it has set a Python exception, as it does to end the run.
    `objective.measure` is the same address with `measures` set, and calls the field `measure`.
    """

    def __init__(self, struct: Any, measures: bool = False) -> None:
        self.struct, self.measures = struct, measures
        super().__init__("objective.measure" if measures else "objective")

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        ndim = _ndim(arguments[0]) if len(arguments) == 1 and not keywords else 0
        if ndim not in (1, 2):
            raise errors.TypingError("objective takes one array: a point, or rows of points")
        result = types.float64 if ndim == 1 else types.float64[::1]
        result = types.UniTuple(result, 2) if self.measures else result
        return templates.signature(result, *arguments, recvr=self)

    def get_call_signatures(self) -> Any:
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        return ObjectiveType


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = ObjectiveType

    def resolve_measure(self, objective: ObjectiveType) -> ObjectiveType:
        return ObjectiveType(objective.struct, measures=True)


def _ndim(points: Any) -> int:
    if isinstance(points, types.List | types.UniTuple):
        return 1 if isinstance(points.dtype, types.Integer | types.Float) else 0
    is_real = isinstance(points, types.Array) and not isinstance(points.dtype, types.Complex)
    return points.ndim if is_real else 0


def _contiguous(points: Any) -> Any:
    return np.ascontiguousarray(np.asarray(points, np.float64))


def _of_a_point(struct: Any, point: Any) -> Any:
    found = np.empty(1)
    goes_on = struct.evaluate(point.reshape(1, len(point)), found, 1)
    return found[0], goes_on


def _of_rows(struct: Any, points: Any) -> Any:
    found = np.empty(len(points))
    return found, struct.evaluate(points, found, 2)


def _measures_of_a_point(struct: Any, point: Any) -> Any:
    found = np.empty((1, 2))
    goes_on = struct.measure(point.reshape(1, len(point)), found, 1)
    return (found[0, ERROR], found[0, VIOLATION]), goes_on


def _measures_of_rows(struct: Any, points: Any) -> Any:
    found = np.empty((len(points), 2))
    goes_on = struct.measure(points, found, 2)
    return (found[:, ERROR].copy(), found[:, VIOLATION].copy()), goes_on


def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (objective, given), (struct, points), result = signature.args, arguments, signature.return_type
    usual = types.Array(types.float64, _ndim(given), "C")
    if given == usual:
        context.nrt.incref(builder, usual, points)
    else:
        converted = usual.copy(readonly=not getattr(given, "mutable", True))
        points = context.compile_internal(builder, _contiguous, converted(given), [points])
    forms = (
        (_measures_of_a_point, _measures_of_rows) if objective.measures else (_of_a_point, _of_rows)
    )
    evaluate = forms[usual.ndim - 1]
    inner = types.Tuple([result, types.boolean])(numba_type(objective.struct), usual)
    pair = context.compile_internal(builder, evaluate, inner, [struct, points])
    found, goes_on = cgutils.unpack_tuple(builder, pair)
    context.nrt.decref(builder, usual, points)
    with cgutils.if_unlikely(builder, builder.not_(goes_on)):
        context.nrt.decref(builder, result, found)
        context.call_conv.return_exc(builder)
    return found


extending.register_model(ObjectiveType)(Words)
extending.unbox(ObjectiveType)(unbox_address)
lower_getattr(ObjectiveType, "measure")(lambda context, builder, kind, address: address)
lower_builtin(ObjectiveType, ObjectiveType, types.Any)(_call)
