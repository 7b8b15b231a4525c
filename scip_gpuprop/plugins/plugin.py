"""What the plugins share: options, as SCIP parameters too, and statistics."""

import logging

from pyscipopt import SCIP_STAGE

from ..libscip.callbacks import Guarded
from ..libscip.intent import counts_solutions, wants_duals
from ..libscip.settings import Value, seconds_left
from ..options import Options
from . import parameters
from .stats import Stats

_logger = logging.getLogger("scip_gpuprop")


class Plugin(Guarded):
    """Comes before the PySCIPOpt class among a plugin's bases."""

    def _configure(self, **options: Value) -> None:
        parameters.validate(options)
        self._options, self._is_strict = options, bool(options["strict"])
        self._has_parameters = self._is_on = False
        self._stats = Stats()
        self.error = None

    @property
    def stats(self) -> Stats:
        """What this plugin has done so far."""
        return self._stats + Stats()

    def attach(self) -> None:
        """After including the plugin by hand, add its SCIP parameters."""
        if self.model is None or self.model.getStage() != SCIP_STAGE.PROBLEM:
            raise ValueError("call attach after including the plugin, and before the solve")
        if not self._has_parameters:
            self._has_parameters = parameters.add(self.model, self._PREFIX, self._options)

    def _switch_on(self) -> None:
        """Begin a solve, or a stage of one, with the options as they now stand."""
        model, self._is_on = self.model, False
        if self._has_parameters:
            self._options = {n: model.getParam(f"{self._PREFIX}/{n}") for n in self._options}
        self._is_strict = bool(self._options["strict"])
        parameters.validate(self._options)
        if hasattr(model, "isExact") and model.isExact():
            _logger.warning("%s stays out: SCIP is in exact solving mode", self._PREFIX)
        else:
            self._is_on = self.error is None and not (wants_duals(model) or counts_solutions(model))

    def _switch_off(self) -> None:
        self._is_on = False

    def _engine_options(self) -> Options:
        return Options(
            backend=str(self._options["backend"]),
            threads=int(self._options["threads"]) or None,
            feasibility_tolerance=min(self.model.feastol(), 0.1),
            time_limit=seconds_left(self.model),
        )
