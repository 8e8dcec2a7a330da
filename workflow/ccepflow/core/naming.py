"""Names of the files in an output folder, shared by the rules and the readers."""

import re
from pathlib import Path

# Within a simulated cohort's folder.
TRUTH_TABLE = Path("derivatives", "truth", "truth.tsv")


def path_safe(name: str) -> str:
    """Percent-encode what would break a path or a Snakemake pattern. `urllib.parse.unquote` reverses it."""
    return re.sub(r"[%/\\{}\x00-\x1f]", lambda match: f"%{ord(match[0]):02X}", name)


def recording_file(subject: str, recording: str, suffix: str, montage: str = "", family: str = "") -> str:
    """Path within the output folder. `subject` and `recording` are path-safe already, or wildcards."""
    parts = [recording, montage and f"montage-{montage}", family and f"family-{family}", suffix]
    return f"sub-{subject}/" + "_".join(filter(None, parts))


def patient_file(subject: str, suffix: str) -> str:
    return f"sub-{subject}/sub-{subject}_{suffix}"
