"""Tables of simulated null quantiles, and the generator that makes them."""
