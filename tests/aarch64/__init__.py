"""The CPU engines, cross-compiled for aarch64 and run under qemu-user."""
