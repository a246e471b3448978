"""How threads share the tasks of one compiled call.

Tasks are numbered, and come in phases. A thread draws the next ticket, waits until all the tasks of earlier
phases are finished, and does that task. Nobody waits for a task that no thread holds, so a thread may join
late or never.
"""

import os
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

#: Where the counters lie, a cache line or more apart.
DRAWN, FINISHED = 0, 16


def counters() -> NDArray[np.int64]:
    """Fresh counters for one call."""
    return np.zeros(2 * FINISHED, dtype=np.int64)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])


@intrinsic
def increment(_: Any, array: Any, index: Any) -> Any:
    """Add 1 to a counter atomically, and return what it held."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw(
            "add", _address(context, builder, signature, values), ir.IntType(64)(1), "acq_rel"
        )

    return types.int64(array, types.int64), generate


@intrinsic
def wait_for(_: Any, array: Any, index: Any, count: Any) -> Any:
    """Wait until a counter reaches `count`, offering the core to other threads meanwhile."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        look, pause, done = (builder.append_basic_block() for _ in range(3))
        builder.branch(look)
        with builder.goto_block(look):
            reached = builder.icmp_signed(">=", builder.load_atomic(address, "acquire", 8), values[2])
            builder.cbranch(reached, done, pause)
        with builder.goto_block(pause):
            if os.name == "posix":
                kind = ir.FunctionType(ir.IntType(32), [])
                builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])
            builder.branch(look)
        builder.position_at_end(done)
        return context.get_dummy_value()

    return types.void(array, types.int64, types.int64), generate
