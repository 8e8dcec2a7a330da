from pathlib import Path
from typing import Any

import _job

from ccepflow.report.pages import read_sections, write_pages


def main(job: Any) -> None:
    write_pages(
        Path(job.output.index).parent,
        list(zip(_job.recordings(job), map(Path, job.input.recordings), strict=True)),
        read_sections(map(Path, job.input.summaries), map(Path, job.input.figures)),
        methods_text=Path(job.input.methods).read_text(encoding="utf-8"),
        simulated=job.params.simulated,
    )


_job.run(main)
