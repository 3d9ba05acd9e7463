"""How days go in a region, learnt from hourly reports of other dates."""
