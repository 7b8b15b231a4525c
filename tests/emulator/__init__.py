"""A SIMT emulator that runs the unmodified CUDA sources on the host, behind a stand-in for CuPy."""
