"""A recording's channels: labels, contacts, shafts, grids and anatomy."""
