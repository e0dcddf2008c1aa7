"""The factor-augmented error correction model with time-varying coefficients, after Hao (2015).

Data:
    panel           fills a macro panel's gaps and finds its seasons
    factors         the panel's principal components, and the loadings of other series on them
    sample          a system's standardised changes and regressors
Constant coefficients:
    constant        Johansen's estimate, with the FAVAR and the autoregression as special cases
    trace           the trace test of the cointegrating rank
Time-varying coefficients:
    priors          the priors, and the model that they make with a sample
    sampler         the Gibbs sampler, whose blocks use `designs`, `smoother`, `wishart` and `rows`
    draws           runs a chain, and reads the parameters of its draws
Forecasts:
    conditions      turns a path of macro variables into noisy observations of the factors
    forecast        predictive paths, by the kernels in `stepping` and `factor_kernel`
    responses       impulse responses
    scores          the scores of past forecasts, and the standard errors of simulated figures
"""
