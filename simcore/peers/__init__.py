"""Peer groups from the histories of banks' ratios, after Naruševičius (2017), chapter 2.

Histories are arrays of banks by ratios by periods, and the periods are 0, 1, 2 and so on.

    screening    missing and extreme values
    bases        B-splines and Fourier series
    smoothing    curves, with the basis size and the penalty chosen by a criterion
    components   principal components and VARIMAX
    depth        how central a curve is, and the functional boxplot
    distances    the twelve dissimilarities, in blocks of the matrix
    pair_kernels the compiled loops of those that scipy does not have
    tree         cuts of a dendrogram, and the choice among them
    validity     silhouette, Dunn, and Caliński and Harabasz
    resampling   stability, and the permutation test
    arx          autoregressions with regressors, by two-stage least squares
    convolution  the functional regression
    calibration  intervals from past errors, and a model's gain over no change
"""
