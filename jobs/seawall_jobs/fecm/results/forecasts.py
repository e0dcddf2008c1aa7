"""The tables of one entity's forecasts, and of one replayed path."""

import numpy as np
import pandas as pd

from seawall_jobs.fecm.model.forecaster import Forecaster
from seawall_jobs.fecm.model.outlook import Outlook
from seawall_jobs.fecm.spec import names
from seawall_jobs.fecm.stages.paths import WORST_PATHS
from seawall_jobs.protocol import Arrays
from seawall_jobs.simulation import Statistics
from seawall_jobs.summary import Axis, summary_table, tidy


def forecast_tables(outlook: Outlook, paths: Arrays, effects: Arrays) -> dict[str, pd.DataFrame]:
    """`summary`, `worst_paths` and any `scenario_effects`, from the stages of `forecast_stages`."""
    spec, scenarios = outlook.spec, list(outlook.scenarios)
    entity: Axis = {"entity": [outlook.entity]}
    models: Axis = {"model": names.FORECASTING}
    measures: Axis = {"measure": outlook.measures}
    horizons: Axis = {"horizon": range(1, spec.horizon + 1)}
    statistics: Axis = {"statistic": Statistics(spec.levels).spread}
    average: Axis = {"measure": [names.AVERAGE_PPNR], "horizon": [spec.horizon]}
    opening: Axis = {**entity, "horizon": [0], "statistic": ["value"]}
    forecasts: list[Axis] = [entity, models, {"scenario": scenarios}]
    # The stage's groups are the scenarios, and the tables put the models first.
    paths = {name: array.swapaxes(0, 1) for name, array in paths.items()}

    parts = [
        tidy(outlook.opening, [opening, measures], ["value"]),
        tidy(paths["figures"], [*forecasts, measures, horizons, statistics]),
    ]
    if outlook.has_ppnr:
        parts.append(tidy(paths["average"], [*forecasts, average, statistics]))
    ranked_by: Axis = {"measure": [names.PPNR if outlook.has_ppnr else outlook.measures[0]]}
    ranks: Axis = {"rank": range(1, WORST_PATHS + 1)}
    worst = tidy(paths["worst_averages"], [*forecasts, ranked_by, ranks], ["average"])
    tables = {
        "summary": summary_table(parts),
        "worst_paths": worst.assign(path=paths["worst"].ravel()),
    }
    if effects:
        conditional: list[Axis] = [entity, models, {"scenario": scenarios[1:]}]
        parts = [tidy(effects["effects"], [*conditional, measures, horizons])]
        if outlook.has_ppnr:
            parts.append(tidy(effects["average"], [*conditional, average]))
        tables["scenario_effects"] = pd.concat(parts, ignore_index=True)
    return tables


def path_table(
    outlook: Outlook, model: str, forecaster: Forecaster, scenario: str, number: int
) -> pd.DataFrame:
    """Path `number` of a model's forecaster: the measures and the factors, from the origin on."""
    values, changes = forecaster.draw(range(number, number + 1), outlook.scenarios[scenario])
    opening_factors, history = forecaster.factors.sample.last_values, outlook.history
    later_factors = opening_factors + changes[0].cumsum(axis=0)
    rows = np.block([[outlook.opening, opening_factors], [values[0].T, later_factors]])
    times = [history.calendar.label(history.last + ahead) for ahead in range(len(rows))]
    axes: list[Axis] = [
        {"entity": [outlook.entity], "model": [model], "scenario": [scenario], "path": [number]},
        {"horizon": range(len(rows)), "time": times},
    ]
    factors = [f"factor_{factor + 1}" for factor in range(len(opening_factors))]
    return tidy(rows, axes, outlook.measures + factors)
