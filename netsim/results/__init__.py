"""What a run leaves behind: the recorder and its metrics, `Run`, its files, and medians over seeds."""
