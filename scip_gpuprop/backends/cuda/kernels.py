"""The kernels of one module, and how they are launched. CuPy keeps compiled modules on disk."""

from functools import cache
from typing import Any

import numpy as np

from ...errors import GpuError, UnavailableError
from .device import gpu_errors
from .sources import Module
from .structs import THREADS

_COMPILE_CURE = "NVRTC and the CUDA headers come with the extras cuda12 and cuda13"
_OLDEST_FOR_NVRTC_13 = 75


class Kernels:
    def __init__(self, cupy: Any, module: Module, most_blocks: int | None = None) -> None:
        self._cupy, self._most_blocks = cupy, most_blocks
        compile_error = cupy.cuda.compiler.CompileException
        with gpu_errors("the CUDA kernels do not compile", _COMPILE_CURE, compile_error):
            _require_support(cupy, module)
            compiled = cupy.RawModule(
                code=module.source(),
                options=module.options,
                enable_cooperative_groups=module.cooperative,
            )
            try:
                self._kernels = {name: compiled.get_function(name) for name in module.kernels}
            except RuntimeError as error:
                if module.links_runtime and any(
                    text in str(error) for text in ("cudadevrt", "CUDA is not found")
                ):
                    raise UnavailableError(
                        "loop 'device' needs libcudadevrt.a, which the extra cuda12 lacks; "
                        "set CUDA_PATH to a full CUDA toolkit, or use loop 'host' or 'megakernel'"
                    ) from error
                raise
            self._multiprocessors = int(cupy.cuda.Device().attributes["MultiProcessorCount"])

    def resident_blocks(self, name: str, block: int = THREADS) -> int:
        """Return how many blocks of this many threads the device runs at once, up to the cap."""
        occupancy = self._cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
        blocks = int(occupancy(self._kernels[name].kernel.ptr, block, 0)) * self._multiprocessors
        return min(blocks, self._most_blocks or blocks)

    def launch(self, name: str, threads: int, *arguments: Any) -> None:
        """Launch on the current stream, with up to this many threads: each strides the grid."""
        self.launch_blocks(name, self.blocks_for(name, threads), THREADS, *arguments)

    def launch_blocks(self, name: str, blocks: int, block: int, *arguments: Any) -> None:
        """CuPy asks NumPy to describe a struct, which takes ten launches' time if it has fields."""
        plain = [a.view(_bytes(a.itemsize)) if type(a) is np.ndarray else a for a in arguments]
        self._kernels[name]((blocks,), (block,), tuple(plain))

    def blocks_for(self, name: str, threads: int) -> int:
        return max(1, min(-(-threads // THREADS), self.resident_blocks(name)))


@cache
def _bytes(size: int) -> np.dtype[np.void]:
    return np.dtype((np.void, size))


def _require_support(cupy: Any, module: Module) -> None:
    major, minor = cupy.cuda.nvrtc.getVersion()
    capability = int(cupy.cuda.Device().compute_capability)
    if major >= 13 and capability < _OLDEST_FOR_NVRTC_13:
        raise GpuError(
            f"NVRTC {major} cannot compile for sm_{capability}; a V100 or older GPU needs "
            "the extra cuda12 in place of cuda13, whatever the driver"
        )
    driver = divmod(cupy.cuda.runtime.driverGetVersion() // 10, 100)
    if module.links_runtime and driver < (major, minor):
        raise UnavailableError(
            f"loop 'device' is linked by the driver, whose CUDA {driver[0]}.{driver[1]} is older "
            f"than NVRTC {major}.{minor}; update the driver, install an NVRTC as old as it, "
            "or use loop 'host' or 'megakernel'"
        )
