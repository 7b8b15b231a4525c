"""A SIMT emulator that runs the unmodified CUDA sources on the host, behind a stand-in for CuPy."""

from pathlib import Path

AS_CUPY = Path(__file__).parent / "as_cupy"
