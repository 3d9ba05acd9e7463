"""Drawing from a Gaussian prior, given the extremes of its windows."""
