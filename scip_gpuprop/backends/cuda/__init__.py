"""The GPU back end: `kernels/cuda`, compiled and launched through CuPy."""
