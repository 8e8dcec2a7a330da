"""One reader for each signal format. `opening.open_signal` chooses among them."""
