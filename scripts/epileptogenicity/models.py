from pathlib import Path
from typing import Any

import _job

from ccepflow.analyses.epileptogenicity.cohort import TABLES, analyse_cohort
from ccepflow.analyses.epileptogenicity.settings import Settings
from ccepflow.core.tables import read_table


def main(job: Any) -> None:
    paths = {name: Path(job.output[name]) for name in TABLES}
    tests, settings = read_table(job.input.tests), Settings(**job.params.settings)
    analyse_cohort(_job.recordings(job), tests, settings, job.params.seed, paths).write(job.output.summary)


_job.run(main)
