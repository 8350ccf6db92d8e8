"""What the agents minimize: costs, proximal terms and the reference optimum."""
