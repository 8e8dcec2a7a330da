from typing import Any

import _job

from ccepflow.analyses.titration.columns import TABLES
from ccepflow.analyses.titration.summary import TITLE, finding, sites_left_out
from ccepflow.core.summary import Summary
from ccepflow.core.tables import read_table


def main(job: Any) -> None:
    summary, untitrated = Summary(TITLE), dict[str, list[str]]()
    for index, path in enumerate(job.input.titration):
        first = read_table(path).iloc[0]
        if first["status"] == "not_titrated":
            untitrated.setdefault(first["reason"], []).append(first["subject"])
            continue
        tables = {name: read_table(job.input[name][index]) for name in ("titration", "sites", "curves")}
        summary.findings.append(finding(first["subject"], tables))
        summary.left_out += sites_left_out(first["subject"], tables["sites"])
        summary.tables |= {job.input[name][index]: holds for name, (_, holds, _) in TABLES.items()}
    summary.left_out += [
        f"Subject{'s' * (len(subjects) > 1)} {', '.join(subjects)}: {reason}."
        for reason, subjects in untitrated.items()
    ]
    summary.write(job.output.summary)


_job.run(main)
