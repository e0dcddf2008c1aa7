"""The first page's words: who fails, by how much, why, and how sure that is."""

from seawall_jobs import formatting as show
from seawall_jobs.solvency.report.estimates import failed_checks
from seawall_jobs.solvency.report.view import in_words
from seawall_jobs.study.report.market import Market
from seawall_jobs.study.report.view import (
    CHANNEL_NAMES,
    NAMES_AS_COSTS,
    NEGLIGIBLE,
    Outcome,
    chance,
)
from seawall_jobs.summary import SYSTEM, matching

_BANKS_NAMED, _OTHER_SCENARIOS = 3, 2


def _hurdle(outcome: Outcome) -> str:
    hurdles = outcome.view.rows("banks", scenario=outcome.scenario).hurdle.unique()
    is_one = len(hurdles) == 1 and not outcome.view.tiers
    return f"its capital hurdle{f' of {show.level(hurdles[0])}' if is_one else ''}"


def _who(outcome: Outcome) -> str:
    def system(measure: str) -> str:
        return chance(outcome.figure(measure, "probability"))

    chances = outcome.across(outcome.failure, "probability").value
    failing, text = [x for x in outcome.banks if chances[x] > 0], f"Under {outcome.scenario}, "
    if not outcome.spec.is_stochastic:
        each = "each of " if len(failing) > 1 else ""
        return f"{text}{each}{in_words(failing) or 'no bank'} would fall below {_hurdle(outcome)}."
    if not failing:
        return f"{text}no bank fails on any of {outcome.spec.paths:,} paths."
    if outcome.spec.liquidity:
        text += (
            f"some bank fails on {system(outcome.failure)} of paths. One falls below "
            f"{_hurdle(outcome)} on {system('breach')}, one cannot meet its outflow of deposits on "
            f"{system('illiquid')}, and one does both on {system('breach_and_illiquid')}."
        )
    else:
        text += f"some bank falls below {_hurdle(outcome)} on {system('breach')} of paths."
    named = [f"{x} ({show.percent(chances[x])})" for x in failing[:_BANKS_NAMED]]
    return f"{text} Most at risk: {in_words(named)}."


def _beside_the_market(outcome: Outcome, market: Market) -> str:
    if market.srisk.empty and market.delta_covar.empty:
        return f" The step {market.step} has none of these banks by name: see `aliases`."
    if market.srisk.empty:
        return ""
    count, everyone = len(market.srisk), len(outcome.banks)
    unit = f" {market.spec.unit}" if market.spec.unit not in {None, outcome.spec.unit} else ""
    whose = "" if count == everyone else f", for the {show.counted(count, 'bank')} with prices"
    fall = show.level(market.spec.srisk.market_fall)
    return (
        f" SRISK, what banks would lack at market values after a {fall} fall in the market, is "
        f"{show.amount(market.srisk.sum())}{unit} in the {market.period} of {market.date}{whose}."
    )


def _how_much(outcome: Outcome, market: Market | None) -> str:
    lack = outcome.figure("capital_shortfall", outcome.tail).value
    where = f"In {outcome.worst}, the" if outcome.spec.is_stochastic else "The"
    text = f"{where} banks lack {show.amount(lack) if lack else 'no capital'}"
    text += " on average" if lack and outcome.spec.is_stochastic else ""
    if lack and outcome.parts is not None:
        shares = outcome.parts.share[outcome.banks].nlargest(_BANKS_NAMED)
        named = [f"{x} {show.percent(y, 0)}" for x, y in shares.items() if y >= NEGLIGIBLE]
        text += f": {in_words(named)} of it" if named else ""
    if outcome.runs_dry:
        unmet = show.amount(outcome.figure("liquidity_shortfall", outcome.tail).value)
        text += f". In the worst {outcome.tail_share} for liquidity, they lack {unmet} in cash"
    return f"{text}.{_beside_the_market(outcome, market) if market else ''}"


def _why_capital(outcome: Outcome) -> str:
    measure, parts = outcome.reasons[0], outcome.main_reasons.sort_values(key=abs)[::-1]
    if parts.empty:
        return "Nothing moves the banks' capital."
    how = (lambda x: f"{100 * x:.2f}") if measure == "capital_ratio" else show.amount
    sides = (parts[parts > 0], CHANNEL_NAMES | NAMES_AS_COSTS), (parts[parts < 0], CHANNEL_NAMES)
    costs, against = (
        in_words([f"{names[name]} ({how(abs(x))})" for name, x in side.items()], 9)
        for side, names in sides
    )
    lead = {
        "capital_shortfall": "In the tail, the banks that lack capital have",
        "capital_ratio": "In points of the system's capital ratio, the banks have",
    }.get(measure, f"In {outcome.worst} for their loss, the banks have")
    return f"{lead} {costs or 'no losses'}{f', against {against}' if against else ''}."


def _why_liquidity(outcome: Outcome) -> str:
    bank = outcome.across("illiquid", "probability").value.drop(SYSTEM).idxmax()
    own = outcome.buffers.loc[bank]
    outflow = outcome.figure("deposit_outflow", outcome.tail, bank).value / own.deposits
    raised = (own.liquid_assets + own.funding_limit + own.proceeds) / own.deposits
    return (
        f"{bank}, the likeliest to run out of cash, can cover {show.percent(raised, 0)} of its "
        f"deposits, and loses {show.percent(outflow, 0)} on its worst {outcome.tail_share} of "
        "paths."
    )


def _why(outcome: Outcome) -> str:
    """Liquidity comes first when it is the likelier way to fail."""
    if not outcome.runs_dry:
        return _why_capital(outcome)
    ways = {"breach": _why_capital(outcome), "illiquid": _why_liquidity(outcome)}
    likeliest = sorted(ways, key=lambda x: -outcome.figure(x, "probability").value)
    return " ".join(ways[x] for x in likeliest)


def _uncertain(outcome: Outcome) -> dict[str, bool]:
    """Each estimate that the test uses, and whether its paths draw the error of estimation."""
    spec, found = outcome.spec, {}
    if spec.all_equations:
        found["the equations"] = spec.draws_coefficients
    if spec.risk_appetite:
        found["risk appetite"] = False
    if spec.revenue:
        found["the revenue model"] = spec.revenue.model == "tvc_fecm"
    if spec.liquidity:
        found["the deposit model"] = bool(outcome.view.tables["liquidity"].draws_coefficients.any())
    return found | ({"the macro model": False} if spec.macro and spec.macro.paths else {})


def _how_sure(outcome: Outcome) -> str:
    view, spec = outcome.view, outcome.spec
    if not spec.is_stochastic:
        return "Nothing is drawn at random, so these figures are one outcome, with no range."
    fails = outcome.figure(outcome.failure, "probability")
    measure = "capital_shortfall" if outcome.reasons[0] == "capital_shortfall" else outcome.loss
    tail = outcome.figure(measure, outcome.tail)
    text = (
        f"Simulation error alone ({spec.paths:,} paths, 95%) puts the chance at "
        f"{show.percent(fails.lower)} to {show.percent(fails.upper)}, and the tail's "
        f"{'shortfall' if measure == 'capital_shortfall' else 'loss'} at {show.amount(tail.lower)} "
        f"to {show.amount(tail.upper)}."
    )
    estimates = _uncertain(outcome)
    drawn, known = ([x for x, y in estimates.items() if y is wanted] for wanted in (True, False))
    text += f" The paths include the error in estimating {in_words(drawn)}." if drawn else ""
    text += f" {'They' if drawn else 'The paths'} take {in_words(known)} as known." if known else ""
    if spec.liquidity and not spec.liquidity.dependence:
        text += " Deposits are not tied to the economy, so no scenario raises their outflow."
    elif outcome.runs_dry:
        text += " The outflows rest on an assumed tie between deposits and the economy."
    calm = show.ratio(outcome.figure("min_capital_ratio", "value").value)
    count = int(outcome.figure("banks_in_breach", "value").value)
    below = f"{show.counted(count, 'bank')} fall{'s' * (count == 1)}" if count else "no bank falls"
    text += f" With no shocks, {below} below the hurdle, and the system's lowest ratio is {calm}."
    rows = matching(view.system, measure=outcome.failure, statistic="probability")
    others = [x for x in view.scenarios if x != outcome.scenario and x not in spec.reverse]
    told = [
        f"{chance(rows.set_index('scenario').loc[x])} under {x}" for x in others[-_OTHER_SCENARIOS:]
    ]
    return text + (f" The chance of a failure is {in_words(told)}." if told else "")


def findings(outcome: Outcome, market: Market | None) -> list[str]:
    return [
        f"Who fails? {_who(outcome)}",
        f"By how much? {_how_much(outcome, market)}",
        f"Why? {_why(outcome)}",
        " ".join(("How sure is this?", _how_sure(outcome), *failed_checks(outcome.view))),
    ]
