"""How a site departs from its neighbours, learnt from its own Tx and Tn."""
