"""The names of a model's parameters, in the tables `draws` and `coefficients`."""

from seawall_jobs.fecm.model.fitted import Fitted

# alpha and beta are not identified apart, and the data says little of these steps' variances.
_NOT_JUDGED = ("alpha", "beta", "step_alpha", "step_beta", "step_phi", "step_constant", "step_a")


def _series_names(fitted: Fitted) -> list[str]:
    names = [f"f{number + 1}" for number in range(fitted.levels.factors)]
    return [*names, "y"] if fitted.target else names


def parameter_names(fitted: Fitted) -> list[str]:
    """The names of a draw's values, in the order of `draws.unpack`."""
    model, series = fitted.model, _series_names(fitted)
    relations, lags = range(1, model.rank + 1), range(1, model.sample.lags + 1)
    names = [f"alpha[{row},{relation}]" for relation in relations for row in series]
    names += [f"phi{lag}[{row},{column}]" for lag in lags for column in series for row in series]
    if model.sample.constant:
        names += [f"constant[{row}]" for row in series]
    names += [f"beta[{row},{relation}]" for relation in relations for row in series]
    names += [f"a[{row},{column}]" for i, row in enumerate(series) for column in series[:i]]
    names += [f"log_sd[{row}]" for row in series]
    return [*names, *(f"step_{name}" for name in names), "rho"]


def derived_names(fitted: Fitted) -> list[str]:
    """The names of the quantities that the stage `Review` derives from a draw, in its order."""
    series = _series_names(fitted)
    pi = [f"pi[{row},{column}]" for row in series for column in series] if fitted.model.rank else []
    by_series = [f"{name}[{row}]" for name in ("sd", "next", "forecast") for row in series]
    return [*pi, *by_series, f"mean_sd[{series[-1]}]"]


def identified_names(fitted: Fitted) -> list[str]:
    """The names of the quantities on which convergence is judged."""
    sampled = [name for name in parameter_names(fitted) if not name.startswith(_NOT_JUDGED)]
    return [*derived_names(fitted), *sampled]
