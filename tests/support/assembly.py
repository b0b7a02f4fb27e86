"""The machine code of the default tracker's kernels, for this processor or another."""

import re
import sys

from llvmlite import binding
from numba.core.dispatcher import Dispatcher

from edgetrack.settings.tracker import TrackerSettings
from edgetrack.tracking.registry import warm_up

PROCESSORS = {
    "avx2": ("x86_64-unknown-linux-gnu", "haswell"),
    "neon": ("aarch64-unknown-linux-gnu", "cortex-a72"),
}
_PRODUCTS = (r"vpmaddwd\s.*%ymm", r"s(mlal|mull)2?\s+v\d+\.4s")
_MULTIPLY = (r"vpmullw\s.*%ymm", r"(mul|mla)\s+v\d+\.8h")
_HIGH = (r"vpmulhu?w\s.*%[xy]mm", r"[su]mull2?\s+v\d+\.4s")
_DISTANCE = (r"vpabsw\s.*%ymm", r"(abs|[su]abdl?2?)\s+v\d+\.8h")
_ADD = (r"vpaddw\s.*%ymm", r"add\s+v\d+\.8h")
EXPECTED = {
    "sample": [_MULTIPLY],
    "describe": [_DISTANCE, _MULTIPLY, _HIGH, _PRODUCTS],
    "correlate": [_PRODUCTS],
    "score_view": [_PRODUCTS],
    "cut_view": [_HIGH],
    "relate": [_PRODUCTS],
    "solve": [_PRODUCTS],
    "compare": [_DISTANCE, _MULTIPLY],
    "absorb": [_HIGH],
    "shrink": [_ADD],
    "coarse_shift": [_DISTANCE],
    "follow_blocks": [_PRODUCTS, _HIGH],
}
"""For each kernel that carries the load, the AVX2 and NEON instructions of its main work."""


def kernels():
    """By name, all that the default tracker has compiled or loaded."""
    warm_up(TrackerSettings())
    ours = ("edgetrack.tracking.fusion", "edgetrack.tracking.camera_motion")
    modules = [each for name, each in sys.modules.items() if name.startswith(ours)]
    found = (k for each in modules for k in vars(each).values() if isinstance(k, Dispatcher))
    return {each.__name__: each for each in found if each.signatures}


def intermediate(kernel):
    """LLVM's optimised module. numba's `inspect_llvm` would have to compile a cached one again."""
    return next(iter(kernel.overloads.values())).library._get_module_for_linking()


def assembly(kernel, processor):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    triple, cpu = PROCESSORS[processor]
    machine = binding.Target.from_triple(triple).create_target_machine(cpu=cpu)
    # Without the wrapper for Python, which is most of the code.
    text = re.sub(
        r"^define [^\n]*@(_ZN7cpython|cfunc).*?^}", "", str(intermediate(kernel)), flags=re.M | re.S
    )
    text = text.replace("@llvm.x86.atomic", "@atomic")  # numba's reference counts
    module = binding.parse_assembly(
        re.sub(r'^target .*|"target-\w+"="[^"]*"', "", text, flags=re.M)
    )
    module.triple, module.data_layout = triple, str(machine.target_data)
    return machine.emit_assembly(module)


def lacking(processor):
    """The expected instructions that are not there, with their kernels."""
    loaded, column = kernels(), list(PROCESSORS).index(processor)
    code = {name: assembly(loaded[name], processor) for name in EXPECTED}
    return [
        (name, pattern[column])
        for name, patterns in EXPECTED.items()
        for pattern in patterns
        if not re.search(pattern[column], code[name])
    ]
