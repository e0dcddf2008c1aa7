"""What one model's draws say: convergence, paths through time and impulse responses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.model.posteriors import roots
from seawall_jobs.protocol import Arrays, Stage
from simcore.convergence import convergence
from simcore.fecm import draws
from simcore.fecm.draws import Kept
from simcore.fecm.forecast import central_paths
from simcore.fecm.responses import responses

BAND = ("value", "lower", "upper")
REVIEWED = (*BAND, "mean", "std_error", "r_hat", "ess_bulk", "ess_tail")


def _series_names(fitted: Fitted) -> list[str]:
    names = [f"f{number + 1}" for number in range(fitted.series.factors)]
    return [*names, "y"] if fitted.target else names


def parameter_names(fitted: Fitted) -> list[str]:
    """Of the values of a draw, in the order of `draws.unpack`."""
    model, series = fitted.model, _series_names(fitted)
    relations, lags = range(1, model.rank + 1), range(1, model.sample.lags + 1)
    names = [
        *(f"alpha[{row},{relation}]" for relation in relations for row in series),
        *(f"phi{lag}[{row},{column}]" for lag in lags for column in series for row in series),
        *(f"constant[{row}]" for row in series if model.sample.constant),
        *(f"beta[{row},{relation}]" for relation in relations for row in series),
        *(f"a[{row},{column}]" for i, row in enumerate(series) for column in series[:i]),
        *(f"log_sd[{row}]" for row in series),
    ]
    return [*names, *(f"step_{name}" for name in names), "rho"]


def derived_names(fitted: Fitted) -> list[str]:
    """Of the identified quantities that are no value of a draw, in the order of `_derived`."""
    series = _series_names(fitted)
    return [
        *(f"pi[{row},{column}]" for row in series for column in series if fitted.model.rank),
        *(f"{name}[{row}]" for name in ("sd", "next", "forecast") for row in series),
        f"mean_sd[{series[-1]}]",
    ]


def identified(fitted: Fitted) -> list[str]:
    """All on which convergence is judged. Alpha and beta are not identified apart."""
    apart = ("alpha", "beta", "step_alpha", "step_beta", "step_phi", "step_constant", "step_a")
    own = [name for name in parameter_names(fitted) if not name.startswith(apart)]
    return [*derived_names(fitted), *own]


@dataclass(frozen=True)
class Review(Stage):
    name = "reading the draws"

    fitted: Fitted
    kept: Kept
    horizon: int
    band: tuple[float, float]
    loadings: NDArray[np.float64]
    """Of the impulses' series, each in units of its shock."""
    response_horizon: int

    def shape(self) -> tuple[int, int]:
        return 1, 1

    def _band(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The median and the band's ends over the first axis, along a new last one."""
        return np.moveaxis(np.quantile(values, (0.5, *self.band), axis=0), 0, -1)

    def _derived(self, flat: NDArray[np.float64]) -> NDArray[np.float64]:
        model = self.fitted.model
        sample, last = model.sample, draws.unpack(model, flat).last
        paths = central_paths(sample, last, self.horizon)
        average = self.kept.volatility.mean(axis=-1, dtype=np.float64).reshape(-1, 1)
        # The model's levels are scaled by the prior `factor_levels`, and the tables' are not.
        tilt = sample.reach / self.fitted.series.sample(sample.lags, sample.constant).reach
        parts = (
            (last.pi * tilt).reshape(len(flat), -1)[:, : None if model.rank else 0],
            np.linalg.norm(last.impact, axis=-1) * sample.scale,
            paths[:, 0],
            paths[:, -1],
            average * sample.scale[-1],
        )
        return np.hstack(parts)

    def run(self, group: int, shard: int) -> Arrays:
        fitted, kept, model = self.fitted, self.kept, self.fitted.model
        flat, volatility, correction, moments = (
            part.reshape(kept.draws[..., 0].size, *part.shape[2:]).astype(np.float64, copy=False)
            for part in (kept.draws, kept.volatility, kept.error_correction, kept.moments)
        )
        derived, names = self._derived(flat), derived_names(fitted) + parameter_names(fitted)
        judged = np.hstack((derived, flat))[:, [names.index(name) for name in identified(fitted)]]
        found = convergence(judged.reshape(*kept.draws.shape[:2], -1))
        figures = judged.mean(axis=0), found.std_error, found.r_hat, found.ess_bulk, found.ess_tail
        at_dates = (draws.unpack_moment(model, moment) for moment in moments.swapaxes(0, 1))
        return {
            "derived": derived,
            "roots": roots(fitted, flat),
            "reviewed": np.column_stack((self._band(judged), *figures)),
            "volatility": self._band(volatility) * model.sample.scale[-1],
            "error_correction": self._band(correction),
            "responses": np.array(
                [
                    self._band(responses(model.sample, x, self.loadings, self.response_horizon))
                    for x in at_dates
                ]
            ),
        }
