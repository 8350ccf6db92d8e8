"""Data sets: reading them from files, preparing them, and dealing their rows to agents."""
