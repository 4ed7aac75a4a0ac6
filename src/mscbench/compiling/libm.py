"""Direct calls of the C library's mathematical functions.

The compiler would replace some ordinary calls by others whose results differ in the last bit.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from mscbench.compiling.cache import C_LIBRARY
from mscbench.compiling.jit import inner_kernel
from mscbench.compiling.memory import intrinsic

# Since 2.28 glibc's pow errs by less than 0.52 units in the last place. We know no such bound
# for other C libraries.
_POW_IS_TIGHT = C_LIBRARY is not None and tuple(map(int, C_LIBRARY.split()[1].split(".")[:2])) >= (2, 28)


def _call(name: str, count: int) -> Any:
    """Return the signature and the emitter of a call of the C function `name`, on `count` floats."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * count)
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        if not name.startswith("llvm."):
            function.attributes.add("nobuiltin")
        return builder.call(function, arguments)

    return types.float64(*[types.float64] * count), emit


sin: Callable[[float], float] = intrinsic(lambda _, x: _call("sin", 1))
cos: Callable[[float], float] = intrinsic(lambda _, x: _call("cos", 1))
exp: Callable[[float], float] = intrinsic(lambda _, x: _call("exp", 1))
floor: Callable[[float], float] = intrinsic(lambda _, x: _call("llvm.floor.f64", 1))
power: Callable[[float, float], float] = intrinsic(lambda _, x, y: _call("pow", 2))
_fused = intrinsic(lambda _, x, y, z: _call("llvm.fma.f64", 3))


@inner_kernel
def half_power(x: float) -> float:
    """Return pow(x, 0.5) to the last bit, mostly by the quicker square root.

    The two differ only where the true root lies almost midway between two floats.
    """
    root = math.sqrt(x)
    if _POW_IS_TIGHT and x > 1e-200 and root + 0.53 * _fused(-root, root, x) / root == root:
        return root
    return power(x, 0.5)
