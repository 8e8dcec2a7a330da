# Memory and time to ask a scheduler for, from the size of the job's recordings. Each retry doubles both.

import math
from functools import cache

from ccepflow.results import RecordingResults
from ccepflow.results.sizes import TYPICAL_BLOCK_MB
from ccepflow.results.sizes import largest_block_mb
from ccepflow.results.sizes import signal_gb

BLOCK_MB = {}


def job_recordings(wildcards):
    """One recording, a patient's, or all."""
    if "recording" in wildcards.keys():
        return [(wildcards.subject, wildcards.recording)]
    if wildcards.get("subject") in SUBJECTS:
        return [(wildcards.subject, path_safe(source.recording)) for source in SUBJECTS[wildcards.subject]]
    return list(SOURCES)


def block_mb(recording):
    if BLOCK_MB.get(recording) is None:
        source = SOURCES[recording]
        results = RecordingResults(CONFIG.output, source.subject, source.recording)
        BLOCK_MB[recording] = largest_block_mb(results, CONFIG.epoch.window_ms)
    return BLOCK_MB[recording] or TYPICAL_BLOCK_MB


@cache
def recording_gb(recording):
    return signal_gb(SOURCES[recording])


def memory(blocks=0, base_mb=500):
    """For a job that holds about `blocks` times its largest block at once, beside `base_mb`."""

    def mem_mb(wildcards, attempt):
        largest = max(map(block_mb, job_recordings(wildcards)), default=0) if blocks else 0
        return math.ceil(base_mb + blocks * largest) * 2 ** (attempt - 1)

    return mem_mb


def minutes(per_gb=0, base=5):
    """For a job that takes `per_gb` minutes for each GB of its recordings, beside `base`."""

    def runtime(wildcards, attempt):
        size = sum(map(recording_gb, job_recordings(wildcards))) if per_gb else 0
        return math.ceil(base + per_gb * size) * 2 ** (attempt - 1)

    return runtime
