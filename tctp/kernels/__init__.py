"""Kernels are the inner loops that numba compiles. An algorithm needs only the module `jit`."""
