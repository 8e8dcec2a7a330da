from pathlib import Path
from typing import Any

import _job

from ccepflow.analyses.epileptogenicity.figures import draw
from ccepflow.core.tables import read_table
from ccepflow.figures.folder import FigureFolder


def main(job: Any) -> None:
    with FigureFolder(job.output.folder) as folder:
        draw(folder, Path(), read_table(job.input.models), read_table(job.input.pooled), job.params.fdr)


_job.run(main)
