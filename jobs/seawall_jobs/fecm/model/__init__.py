"""What a FECM job builds from its inputs. It offers what a study needs to draw revenue paths."""

from seawall_jobs.fecm.model.fitted import Fitted
from seawall_jobs.fecm.model.forecaster import Forecaster
from seawall_jobs.fecm.model.outlook import Outlook
from seawall_jobs.fecm.model.posteriors import constant_model, stored_posterior
from seawall_jobs.fecm.model.scenarios import link_scenarios
from seawall_jobs.fecm.model.variables import Variable, find_variables

__all__ = [
    "Fitted",
    "Forecaster",
    "Outlook",
    "Variable",
    "constant_model",
    "find_variables",
    "link_scenarios",
    "stored_posterior",
]
