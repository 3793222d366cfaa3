"""A signal's whole program: its groups, the road users of each, and its own changes of phase."""
