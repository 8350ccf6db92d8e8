"""One file for each loss. `linear_model` takes any, and the commonest have a function that builds their problem."""
