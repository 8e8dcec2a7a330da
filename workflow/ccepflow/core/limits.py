"""Sizes well above real use. A file that claims more is damaged, and is refused from its header alone."""

MAX_CHANNELS = 2048
MAX_RATE_HZ = 50_000
MAX_PULSES = 100_000
MAX_TABLE_MB = 100
MAX_CURRENT_MA = 50
MAX_PULSE_WIDTH_MS = 20
