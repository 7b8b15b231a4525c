"""A first-order LP method on the CPU and the GPU, and the proven dual bound that it leads to."""
