"""The kit that checks the CUDA code on a device. ``.ci/pack-gpu`` packs it."""
