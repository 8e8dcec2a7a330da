"""Which contacts answer which site: one verdict for each pair, the network and the connectome."""
