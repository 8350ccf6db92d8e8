"""From a file's bytes to text, rows and numbers. The readers of data and of graphs share it."""
