"""One module for each kind of data that `load_data` takes."""
