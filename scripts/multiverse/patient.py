from typing import Any

import _job

from ccepflow.analyses.epileptogenicity.design import Contacts
from ccepflow.analyses.epileptogenicity.settings import ModelSettings
from ccepflow.analyses.multiverse.patient import SPECIFICATION_COLUMNS, Choices, refit
from ccepflow.analyses.variability.settings import TrialSettings
from ccepflow.core.tables import write_table


def main(job: Any) -> None:
    given, recordings = job.params, _job.recordings(job)
    trials, models = TrialSettings(**given.trials), ModelSettings(**given.models)
    choices = Choices(given.montages, given.methods, given.detectors, trials, models)
    contacts = Contacts.read(recordings, models.permutations, given.seed)
    rows = list(refit(recordings, contacts, choices))
    table = {"subject": contacts.subject} | {
        name: [row.get(name) for row in rows] for name in SPECIFICATION_COLUMNS
    }
    write_table(
        job.output.specifications, table, SPECIFICATION_COLUMNS, {**vars(choices), "seed": given.seed}
    )


_job.run(main)
