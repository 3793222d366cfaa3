"""Compile runs of functions for this processor, and keep the machine code on disk."""

import ctypes
import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from llvmlite import binding as llvm

from tsclight.errors import TsclightError
from tsclight.networks.tracing.native.loops import Function
from tsclight.scenarios.downloads import cache_folder
from tsclight.scenarios.formats.cityflow.writing import write_file

_INTRINSICS = """
declare i64 @llvm.umin.i64(i64, i64)
declare float @llvm.sqrt.f32(float)
declare float @llvm.fabs.f32(float)
"""
_RUN = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_DIGEST_BYTES = 32


def compile_runs(runs: list[list[Function]]) -> list[Callable[[], object]]:
    """For each run, a call that does its functions in order, on the tensors that they were written for."""
    names: dict[str, int] = {}
    mains = []
    for number, run in enumerate(runs):
        lines, used = [], 0
        for function in run:
            places = range(used, used := used + len(function.tensors))
            lines += [
                f"%a{n} = getelementptr ptr, ptr %table, i64 {n}\n%p{n} = load ptr, ptr %a{n}" for n in places
            ]
            name = names.setdefault(_definition(function), len(names))
            lines.append(f"call void @f{name}({', '.join(f'ptr %p{n}' for n in places)})")
        mains.append("\n".join([f"define void @run{number}(ptr %table) {{", *lines, "ret void\n}"]))
    functions = [f"define internal void @f{name}{text}" for text, name in names.items()]
    engine = _load("\n".join([_INTRINSICS, *functions, *mains]))

    calls: list[Callable[[], object]] = []
    for number, run in enumerate(runs):
        tensors = [tensor for function in run for tensor in function.tensors]
        table = np.array([tensor.data_ptr() for tensor in tensors], dtype=np.uintp)
        call: Any = partial(_RUN(engine.get_function_address(f"run{number}")), table.ctypes.data)
        call.keeps = engine, tensors, table
        calls.append(call)
    return calls


def _definition(function: Function) -> str:
    arguments = ", ".join(f"ptr noalias %p{n}" for n in range(len(function.tensors)))
    return "\n".join([f"({arguments}) noinline nounwind {{", *function.lines, "ret void\n}"])


def _load(text: str) -> llvm.ExecutionEngine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    processor = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(**processor, jit=True)
    key = hashlib.sha256(f"{llvm.llvm_version_info}{processor}{text}".encode()).hexdigest()
    path, stored = cache_folder() / "kernels" / key, b""
    with suppress(OSError):
        stored = path.read_bytes()
    code = stored[_DIGEST_BYTES:]
    if hashlib.sha256(code).digest() != stored[:_DIGEST_BYTES]:
        code = _compile(text, machine)
        with suppress(TsclightError):  # it is then compiled again next time
            write_file(path, hashlib.sha256(code).digest() + code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _compile(text: str, machine: llvm.TargetMachine) -> bytes:
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return machine.emit_object(module)
