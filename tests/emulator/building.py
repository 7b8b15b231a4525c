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
    *("-std=c++17", "-O2", "-fPIC", "-ffp-contract=off", "-fno-strict-aliasing"),
    *("-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas", "-Wno-maybe-uninitialized"),
    "-fno-gnu-unique",  # or all modules would have one shared memory
]
# Fibers switch stacks behind the back of the instrumentation, so it must not follow calls.
_INSTRUMENTED = ["-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0"]
_SANITIZERS = {
    "": [],
    "address": ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-O1"],
    "thread": [*_INSTRUMENTED, "-DSIMT_THREADS", "-O1", "-g1"],
}
_NVRTC_ONLY = {"--std=c++17", "--use_fast_math", "--fmad=false", "--relocatable-device-code=true"}
_KERNEL = re.compile(r'extern "C" __global__ void\s+(?:__launch_bounds__\([^)]+\)\s+)?(\w+)\(')

# The processes that a test run starts inherit the folder, so that each module is built once.
_FOLDER_VARIABLE = "GPUPROP_TEST_BUILDS"
if _FOLDER_VARIABLE not in os.environ:
    _folder = tempfile.TemporaryDirectory(prefix="simt-")
    os.environ[_FOLDER_VARIABLE] = _folder.name


class CompileError(Exception):
    pass


@cache
def build(source, options, is_metered=False):
    if unknown := [
        each for each in options if not each.startswith("-D") and each not in _NVRTC_ONLY
    ]:
        raise CompileError(f"unknown options {unknown}")
    if "-DGP_DEVICE_LOOP" in options and "--relocatable-device-code=true" not in options:
        raise CompileError("a launch from the device needs relocatable code")
    exports = "".join(f"SIMT_EXPORT({name})\n" for name in _KERNEL.findall(source))
    text = f"{source}\nnamespace gpuprop {{}}\nusing namespace gpuprop;\n{exports}"
    scheduler = _compiled(["-c", "scheduler.cpp"])
    defines = [each for each in options if each.startswith("-D")]
    inputs = [*defines, "-I.", "-include", "simt.h", "-x", "c++", "-", "-x", "none"]
    if is_metered:
        inputs = [_compiled(["-c", *_INSTRUMENTED, *inputs[:-2]], text)]
        inputs.append(_compiled(["-c", "-Wno-builtin-declaration-mismatch", "meter.cpp"]))
    return ctypes.CDLL(str(_compiled(["-shared", *inputs, scheduler], text)))


@cache
def _own_sources():
    """A build depends on these, and not on where they lie, so a copy of the tests can reuse it."""
    files = [*HERE.glob("*.h"), *HERE.glob("*.cpp"), HERE / "../../kernels/common/rounding.h"]
    return sorted(file.read_bytes() for file in files)


def _compiled(arguments, text=""):
    command = [COMPILER, *_FLAGS, *_SANITIZERS[os.environ.get(SANITIZE_VARIABLE, "")], *arguments]
    name = hashlib.sha256(repr((command, text, _own_sources())).encode()).hexdigest()
    output = Path(os.environ[_FOLDER_VARIABLE], name)
    if not output.exists():
        draft = output.with_suffix(f".{os.getpid()}")
        plain = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        done = subprocess.run(
            [*command, "-o", draft], input=text, capture_output=True, text=True, env=plain, cwd=HERE
        )
        if done.returncode:
            raise CompileError(done.stderr)
        draft.replace(output)
    return output
