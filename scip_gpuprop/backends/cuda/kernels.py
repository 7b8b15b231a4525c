"""The compiled kernels of one variant, and how they are launched."""

from typing import Any

from ...options import Options
from .device import gpu_errors
from .sources import Module, modules_for
from .structs import THREADS

_COMPILE_CURE = (
    "NVRTC and the CUDA headers come with the extras cuda12 and cuda13; "
    "loop 'device' also needs libcudadevrt.a, which CuPy finds with cuda13 or a full toolkit"
)


class Kernels:
    def __init__(self, cupy: Any, options: Options) -> None:
        boxes, rounds = modules_for(options)
        names = "reset_boxes", "load_boxes", "store_boxes", "reduce_probes"
        with gpu_errors("the CUDA kernels do not compile", _COMPILE_CURE):
            self._kernels = _compiled(cupy, boxes, *names) | _compiled(cupy, rounds, "run_rounds")
            function = self._kernels["run_rounds"].kernel.ptr
            resident = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(
                function, THREADS, 0
            )
            # A grid-wide barrier needs all blocks resident at once; every kernel strides its grid.
            self._most_blocks = int(resident * cupy.cuda.Device().attributes["MultiProcessorCount"])

    def launch(self, name: str, threads: int, *arguments: Any) -> None:
        """Launch on the current stream, with up to this many threads."""
        blocks = max(1, min(-(-threads // THREADS), self._most_blocks))
        self._kernels[name]((blocks,), (THREADS,), arguments)


def _compiled(cupy: Any, module: Module, *names: str) -> dict[str, Any]:
    compiled = cupy.RawModule(
        code=module.source(),
        options=module.options,
        enable_cooperative_groups=module.cooperative,
    )
    return {name: compiled.get_function(name) for name in names}
