"""The CUDA sources, and the options that each variant is compiled with."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ... import _core
from ...options import LOOPS, Options

_FOLDER = Path(_core.__file__).parent / "_kernels" / "cuda"
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)

_LOOP_OPTIONS = {
    "host": (),
    "device": ("-DGP_DEVICE_LOOP", "--relocatable-device-code=true"),
    "megakernel": ("-DGP_MEGAKERNEL",),
}


class Module(NamedTuple):
    """One compilation."""

    file: str
    kernels: tuple[str, ...] = ()
    options: tuple[str, ...] = ("--std=c++17",)

    @property
    def cooperative(self) -> bool:
        return "-DGP_MEGAKERNEL" in self.options

    @property
    def links_runtime(self) -> bool:
        return "-DGP_DEVICE_LOOP" in self.options

    def source(self) -> str:
        """Return the file with our headers pasted in, so that CuPy's cache sees them change."""
        return source_of(self.file)


LAYOUT_MODULE = Module(
    "layout.cu", ("count_readers", "place_readers", "list_readers", "narrow_values")
)
BOXES_MODULE = Module("boxes.cu", ("reset_boxes", "load_boxes", "store_boxes", "compare_boxes"))
PROBES_MODULE = Module("probes.cu", ("prepare_workspaces", "run_probes"))
PDHG_MODULE = Module(
    "pdhg.cu",
    ("sum_segments", "primal_step", "dual_step", "multiply", "set_steps", "restart", "tally"),
    (*LAYOUT_MODULE.options, "--fmad=false"),
)


def modules_for(options: Options) -> tuple[Module, Module]:
    """Return the module that moves boxes in and out, and the one that runs rounds."""
    common = LAYOUT_MODULE.options
    if options.precision == "single":
        common += ("-DGP_SINGLE",)
    boxes = BOXES_MODULE._replace(options=common)
    if options.fast_math:
        common += ("-DGP_FAST_MATH", "--use_fast_math")
    return boxes, Module("rounds.cu", ("run_rounds",), common + _LOOP_OPTIONS[options.loop])


def variants() -> dict[str, Options]:
    """Return every combination of loop and arithmetic, by a label."""
    arithmetic = {
        "double": ("double", False),
        "single": ("single", False),
        "fast": ("single", True),
    }
    return {
        f"cuda-{loop}-{label}": Options("cuda", loop=loop, precision=precision, fast_math=fast)
        for loop in LOOPS
        for label, (precision, fast) in arithmetic.items()
    }


@cache
def source_of(*files: str) -> str:
    """Return the files as one source, with each of our headers pasted in once."""
    seen: set[Path] = set()
    return "".join(_expanded(_FOLDER / file, seen) for file in files)


def _expanded(path: Path, seen: set[Path]) -> str:
    path = path.resolve()
    if path in seen:
        return ""
    seen.add(path)
    text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
    return _INCLUDE.sub(lambda match: _expanded(path.parent / match[1], seen), text)
