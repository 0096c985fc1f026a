"""Ways to improve a plan that a descent would leave as it is."""
