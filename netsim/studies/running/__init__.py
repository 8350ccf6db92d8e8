"""Running trials: in this process, in workers on this machine, or on a cluster."""
