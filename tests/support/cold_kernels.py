"""Prints the kernels that Python code calls and a tracker's warm-up leaves uncompiled.

It needs a process of its own: python -m tests.support.cold_kernels METHOD
"""

import ast
import inspect
import sys

from numba.core.dispatcher import Dispatcher

from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.registry import warm_up


def called_from_python(node, module):
    """Leaves out calls inside kernels, which are compiled into their callers."""
    if isinstance(node, ast.FunctionDef) and any(
        ast.unparse(each).startswith("kernel") for each in node.decorator_list
    ):
        return
    if isinstance(node, ast.Call):
        callee = module
        for name in ast.unparse(node.func).split("."):
            callee = getattr(callee, name, None)
        if isinstance(callee, Dispatcher):
            yield callee
    for child in ast.iter_child_nodes(node):
        yield from called_from_python(child, module)


if __name__ == "__main__":
    warm_up(TrackerSettings(method=sys.argv[1]))
    kernels = {
        kernel
        for name, module in list(sys.modules.items())
        if name.startswith(f"edgetrack.tracking.{sys.argv[1]}")
        for kernel in called_from_python(ast.parse(inspect.getsource(module)), module)
    }
    assert kernels
    print(*sorted(each.py_func.__name__ for each in kernels if not each.signatures))
