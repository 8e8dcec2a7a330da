"""Report what the input holds and every problem with it, without analysing."""

import argparse
import json
from typing import TYPE_CHECKING

from ccepflow.commands._shared import add_input_arguments, config_values

if TYPE_CHECKING:
    from ccepflow.config.check import Checked


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(options: argparse.Namespace) -> int:
    from ccepflow.config.keyed import unmatched_names
    from ccepflow.plan import make_plan

    plan = make_plan(config_values(options), options.config or "configuration")
    results = plan.check(need_signal=False)
    faults = unmatched_names(plan.config, results)
    n_errors = len(faults) + sum(len(checked.errors) for checked in results)
    if options.json:
        rows = [{**vars(checked), "problems": checked.errors + checked.warnings} for checked in results]
        print(json.dumps({"recordings": rows, "problems": faults}, indent=2))
    else:
        lines = [line for checked in results for line in _describe(checked)]
        lines += [f"error: {fault}" for fault in faults]
        if not results:
            lines.append(f"There is no continuous recording, but input for: {', '.join(plan.analyses)}.")
        n_subjects = len({checked.subject for checked in results})
        print(
            *lines, f"{len(results)} recording(s) of {n_subjects} subject(s), {n_errors} error(s)", sep="\n"
        )
    return int(n_errors > 0)


def _describe(checked: "Checked") -> list[str]:
    facts = [f"subject {checked.subject}", f"{checked.n_channels} channels"]
    if checked.pulses_from and checked.n_sites is not None:
        count = f"{checked.n_trains} trains" if checked.n_pulses is None else f"{checked.n_pulses} pulses"
        facts += [
            f"{count} at {checked.n_sites} sites",
            *(f"{current:g} mA" for current in checked.currents_ma),
        ]
    lines = [f"{checked.recording}: {', '.join(facts)}"]
    if checked.groups:
        lines.append(f"  contacts: {', '.join(f'{name} {shape}' for name, shape in checked.groups.items())}")
    if checked.pulses_from:
        lines.append(f"  pulses from: {checked.pulses_from}")
    return (
        lines
        + [f"  error: {text}" for text in checked.errors]
        + [f"  warning: {text}" for text in checked.warnings]
    )
