"""Which files make up which recording, in BIDS or in a folder of clinical exports."""
