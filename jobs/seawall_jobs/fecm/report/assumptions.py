"""The assumptions of a FECM report."""

from seawall_jobs import formatting as show
from seawall_jobs.errors import listing
from seawall_jobs.fecm.report.view import FecmView, in_sentence
from simcore.fecm.priors import ALL_VARYING


def _factors(view: FecmView) -> str:
    fit, used = view.factor_fit, view.rows("macro_series", used=True)
    return (
        f"{show.counted(fit.factors, 'factor')} from the {view.spec.factors_from} of {len(used):,} "
        f"macro series, {fit.first} to {fit.last}. They explain "
        f"{show.percent(used.r_squared.mean(), 0)} of the average series' changes. "
        f"{used.logged.sum():,} series are in logs, {(used.missing > 0).sum():,} had gaps filled, "
        f"and for {(used.adf_p_value > 0.05).sum():,} a unit root is not rejected at 5%."
    )


def _priors(view: FecmView) -> str:
    priors, sentence = view.spec.priors, f"The priors are the set {view.spec.priors.base!r}"
    if changes := priors.model_dump(exclude={"base"}, exclude_none=True):
        sentence += f", with changes to {listing(list(changes), 20)}"
    varying = listing([name.replace("_", " ") for name in ALL_VARYING if name in view.spec.varying])
    return f"{sentence}. What varies, in the past and along each path: {varying or 'nothing'}."


def assumptions(view: FecmView) -> list[str]:
    """What the forecasts rest on, in sentences."""
    spec = view.spec
    sentences = [
        _factors(view),
        _priors(view),
        "On a path all series share the factors, and their own shocks are correlated as they were "
        "in the sample. Revenue does not act back on the factors.",
        f"A draw with a root above {spec.max_root:g} makes no forecast.",
    ]
    if left_out := list(view.rows("factors", used=False).time.unique()):
        sentences.append(
            f"The changes in {listing(left_out)} enter no fit, but the levels move by them."
        )
    if spec.seasonal_adjustment:
        sentences.append(f"Seasonally adjusted by STL: {listing(spec.seasonal_adjustment)}.")
    if any(view.has_ppnr(entity) for entity in view.focus):
        incomes = " plus ".join(map(in_sentence, spec.revenue_parts.of))
        formula = " less ".join([incomes, *map(in_sentence, spec.revenue_parts.less)])
        sentences.append(f"PPNR is {formula}.")
    return sentences
