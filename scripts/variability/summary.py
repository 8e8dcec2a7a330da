from pathlib import Path
from typing import Any

import _job

from ccepflow.analyses.variability.cohort import summarise
from ccepflow.analyses.variability.settings import Settings


def main(job: Any) -> None:
    paths = Path(job.output.patients), Path(job.output.channels), Path(job.output.regions)
    summarise(_job.recordings(job), Settings(**job.params.settings), *paths).write(job.output.summary)


_job.run(main)
