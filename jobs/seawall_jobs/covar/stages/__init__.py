"""The stages of a covar job: estimates for series and pairs, and then the network."""
