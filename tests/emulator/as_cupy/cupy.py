"""With this folder on its path, a process gets the emulator when it imports CuPy."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[3]))

from tests.emulator.standin import EmulatedGpu

sys.modules[__name__] = EmulatedGpu().cupy
