"""Compiling CUDA source with the host compiler."""

import ctypes
import hashlib
import os
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
COMPILER = os.environ.get("CXX", "c++")
SANITIZE_VARIABLE = "GPUPROP_TEST_SANITIZE"

_FLAGS = [
    *("-std=c++17", "-O2", "-shared", "-fPIC", "-ffp-contract=off", "-fno-strict-aliasing"),
    *("-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas", "-Wno-maybe-uninitialized"),
    "-fno-gnu-unique",  # or all modules would share one scheduler and one shared memory
]
_SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-O1"]
_NVRTC_ONLY = {"--std=c++17", "--use_fast_math", "--relocatable-device-code=true"}
_KERNEL = re.compile(r'extern "C" __global__ void\s+(?:__launch_bounds__\([^)]+\)\s+)?(\w+)\(')

_folder = tempfile.TemporaryDirectory(prefix="simt-")


class CompileError(Exception):
    pass


@cache
def build(source, options):
    if unknown := [
        each for each in options if not each.startswith("-D") and each not in _NVRTC_ONLY
    ]:
        raise CompileError(f"unknown options {unknown}")
    if "-DGP_DEVICE_LOOP" in options and "--relocatable-device-code=true" not in options:
        raise CompileError("a launch from the device needs relocatable code")
    exports = "".join(f"SIMT_EXPORT({name})\n" for name in _KERNEL.findall(source))
    text = f"{source}\nnamespace gpuprop {{}}\nusing namespace gpuprop;\n{exports}"
    library = Path(_folder.name, hashlib.sha256(repr((text, options)).encode()).hexdigest() + ".so")
    command = [
        *(COMPILER, *_FLAGS, *(_SANITIZERS if os.environ.get(SANITIZE_VARIABLE) else ())),
        *(each for each in options if each.startswith("-D")),
        *("-I", HERE, "-include", HERE / "simt.h", "-x", "c++", "-", "-o", library),
    ]
    plain = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    done = subprocess.run(command, input=text, capture_output=True, text=True, env=plain)
    if done.returncode:
        raise CompileError(done.stderr)
    return ctypes.CDLL(str(library))
