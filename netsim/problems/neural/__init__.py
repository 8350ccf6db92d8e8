"""Neural networks as costs."""
