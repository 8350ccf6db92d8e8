"""Choosing parameters by pilot runs, for `tune` and `compare`."""
