"""How large a recording's work is, for a scheduler's requests."""

from collections import Counter
from pathlib import Path

from ccepflow.core.records import Pulse
from ccepflow.core.tables import read_records
from ccepflow.dataset.discover import Source
from ccepflow.results import RecordingResults

# Until the pulses are known: 128 channels, 2048 Hz, 10 trials of 2.5 s.
TYPICAL_BLOCK_MB = 27.0


def signal_gb(source: Source) -> float:
    paths = [Path(name) for name in source.files("signal")]
    files = [file for path in paths for file in (path.rglob("*") if path.is_dir() else [path])]
    return sum(file.stat().st_size for file in files if file.is_file()) / 1e9


def largest_block_mb(results: RecordingResults, window_ms: tuple[float, float]) -> float | None:
    """None until the inventory and the pulses have been written."""
    if not all(results.path(name).exists() for name in ("inventory.json", "channels.tsv", "pulses.tsv")):
        return None
    inventory, pulses = results.inventory(), read_records(results.path("pulses.tsv"), Pulse)
    trials = Counter((p.stim_site, p.current_ma, p.pulse_width_ms) for p in pulses if p.status == "good")
    n_channels = sum(channel.is_intracranial for channel in inventory.channels)
    n_samples = (window_ms[1] - window_ms[0]) / 1000 * (inventory.rate_hz or 0)
    return 4e-6 * max(trials.values(), default=0) * n_channels * n_samples
