"""The pulses of a recording: what is stated, what the signal shows, and their reconciliation."""
