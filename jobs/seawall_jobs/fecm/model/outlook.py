"""One entity's models, and the forecasters that their draws make."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seawall_jobs.fecm.inputs.history import History, Target
from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.model.forecaster import Forecaster
from seawall_jobs.fecm.model.posteriors import constant_model, stored_posterior
from seawall_jobs.fecm.model.ppnr import measure_names, ppnr_weights, with_ppnr
from seawall_jobs.fecm.spec import FecmSpec, names
from seawall_jobs.protocol import Tables
from simcore.arrays import Floats
from simcore.fecm.conditions import Conditions
from simcore.fecm.forecast import Posterior


@dataclass(frozen=True)
class Outlook:
    """What is to be forecast for one bank, or for the system."""

    entity: str
    models: tuple[Fitted, ...]
    """A model for each of its series."""
    spec: FecmSpec
    history: History
    signs: Mapping[str, float]
    """The sign of each series that is a part of PPNR."""
    scenarios: Mapping[str, Conditions | None]
    """Each scenario's conditions. The unconditional forecast, which has none, comes first."""

    @cached_property
    def targets(self) -> tuple[Target, ...]:
        """The series that the models forecast."""
        return tuple(model.target for model in self.models if model.target)

    @cached_property
    def measures(self) -> list[str]:
        """The names of the targets, and then PPNR's if they make one up."""
        return measure_names([target.series for target in self.targets], self.signs)

    @property
    def has_ppnr(self) -> bool:
        """Whether the entity has every part of PPNR."""
        return len(self.measures) > len(self.targets)

    @cached_property
    def opening(self) -> Floats:
        """Each measure's last observed value."""
        weights = ppnr_weights([target.series for target in self.targets], self.signs)
        return with_ppnr(np.array([target.values[-1] for target in self.targets]), weights)

    def forecasters(self, factors: Posterior, tables: Tables) -> dict[str, Forecaster]:
        """The time-varying and the constant model's forecasters, on the same paths of the factors.

        Args:
            factors: The posterior of the factors' own model.
            tables: The run's `draws` and `observations`.
        """
        spec, year = self.spec, self.history.periods_in_a_year or 1
        pairs = [(model, stored_posterior(model, tables, spec.max_root)) for model in self.models]
        varying = Forecaster.of(factors, pairs, self.signs, year, spec.horizon, spec.seed)
        constant = replace(varying, targets=tuple(map(constant_model, self.models)))
        return {names.MODEL: varying, names.CONSTANT: constant}
