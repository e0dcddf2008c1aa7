"""The factor-augmented error correction model with time-varying coefficients, after Hao (2015).

panel, factors    a wide panel made whole, and its principal components
sample            a system's regressors, free of units
constant          the model with constant coefficients, and its special cases
priors, sampler   the Gibbs sampler, made of blocks over smoother and wishart
draws             what is kept of a chain, and what is read from it
forecast          predictive paths, free or given a macro path (conditions)
stepping, steering its kernels
responses, scores impulse responses; how good a forecast was
"""
