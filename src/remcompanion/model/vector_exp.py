"""An `exp` that the compiler can vectorise. The C library's is one call for each number."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from remcompanion.model.jit import kernel

_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_LOG_2 = math.log(2)
_LIMIT = 708.0


@intrinsic
def _float_from_bits(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@intrinsic
def _widen(context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` knows only the attributes that have no value.
        if isinstance(builder.function.attributes, set):
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), generate


# Lets the calling kernel's loops use all of an AVX-512 register. On Intel's processors LLVM would use half.
prefer_wide_vectors: Any = _widen


@kernel
def exp_in_place(values: np.ndarray) -> None:
    """exp(x) = 2^k exp(x − k log 2), with a Taylor polynomial for the second factor. Relative error < 1e-13."""
    prefer_wide_vectors()
    for i in range(len(values)):
        x = values[i]
        clamped = min(max(x, -_LIMIT), _LIMIT)
        power = np.floor(clamped * (1 / _LOG_2) + 0.5)
        rest, series = clamped - power * _LOG_2, 0.0
        for term in range(len(_TAYLOR)):
            series = series * rest + _TAYLOR[term]
        result = series * _float_from_bits((np.int64(np.int32(power)) + 1023) << 52)  # type: ignore[call-arg]
        values[i] = result if x <= _LIMIT else np.inf
