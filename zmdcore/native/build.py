"""What kernels are written with, and the program that turns them into an object file on standard output.

Only that program imports Numba, this module and the kernels. A kernel never needs the interpreter, so other threads run
undisturbed. It may not allocate or raise, and nothing checks its indices: its caller answers for every size.
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any

from numba import cfunc, types
from numba.extending import intrinsic, register_jitable

from zmdcore.native.layout import FFTW_EXECUTE, HOMES, JOBS, MATHS
from zmdcore.native.loader import link_libraries, llvm, target_machine

# Sums may be reordered for the vector units, but NaN and infinity must come through.
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
_PROVIDED = {FFTW_EXECUTE, *MATHS, "memcpy", "memmove", "memset"}

step = register_jitable(**_OPTIONS)  # marks a function that kernels may call
execute_fft = types.ExternalFunction(FFTW_EXECUTE, types.void(types.voidptr, types.voidptr, types.voidptr))


@intrinsic
def at(_typing: Any, address: Any) -> tuple:
    """A number as a pointer."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), emit


def object_file() -> bytes:
    """It has each kernel under its own name, and runs without Numba."""
    link_libraries()
    found = {name: each for home in HOMES for name, each in vars(import_module(f"zmdcore.{home}")).items()}
    compiled = {name: cfunc(types.void(types.voidptr), **_OPTIONS)(found[name]) for name in JOBS}
    module, *others = (llvm().parse_assembly(each.inspect_llvm()) for each in compiled.values())
    for other in others:
        module.link_in(other)
    for name, each in compiled.items():
        module.get_function(each.native_name).name = name
    # With all else private, the optimiser sees that nothing raises, and drops the calls into Numba and Python.
    for function in module.functions:
        if not function.is_declaration and function.name not in JOBS:
            function.linkage = "internal"
    machine = target_machine()
    passes = llvm().create_pass_builder(machine, llvm().create_pipeline_tuning_options(speed_level=1))
    passes.getModulePassManager().run(module, passes)
    needed = {each.name for each in (*module.functions, *module.global_variables) if each.is_declaration}
    if missing := [name for name in needed - _PROVIDED if not name.startswith("llvm.")]:
        raise SystemExit(f"The kernels need {', '.join(sorted(missing))}")  # LLVM would abort on loading them
    return machine.emit_object(module)


if __name__ == "__main__":
    sys.stdout.buffer.write(object_file())
