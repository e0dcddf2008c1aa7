"""The network that a matrix of Delta-CoVaR draws between banks."""
