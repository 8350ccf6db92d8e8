"""One file for each loss, with the function that builds its problem. None overflows, whatever the margin."""
