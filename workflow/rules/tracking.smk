# Tells Snakemake which jobs are out of date by content, where it would go by dates and by `.snakemake/`.

from ccepflow.core.receipts import step_of
from ccepflow.tracking import STARTED, Tracker

with one_message():
    TRACKER = Tracker(PLAN, Path.cwd(), is_leader=bool(LOCK and not LOCK.is_busy))


def filled(patterns, wildcards):
    """The files that a rule's input, output or log stands for."""
    if callable(patterns) and not isinstance(patterns, str):
        found = patterns(wildcards)
        return [found] if isinstance(found, str) else list(found)
    if isinstance(patterns, str):
        return [str(patterns.apply_wildcards(dict(wildcards.items())))]
    return [name for pattern in patterns for name in filled(pattern, wildcards)]


def track(own_rule):
    """Add the parameter `order`, for the job's receipt, and an input that is new if that order is."""
    inputs, params, orders = list(own_rule.input), dict(own_rule.params.items()), {}

    def order(wildcards):
        if (key := tuple(wildcards.items())) not in orders:
            values = {name: value(wildcards) if callable(value) else value for name, value in params.items()}
            source = source_at(wildcards) if "recording" in wildcards.keys() else None
            orders[key] = TRACKER.order(values, filled(inputs, wildcards), source)
        return orders[key]

    def started(wildcards):
        step, outputs = step_of(filled(own_rule.log, wildcards)[0]), filled(own_rule.output, wildcards)
        is_current = TRACKER.is_current(step, order(wildcards)["fingerprint"], outputs)
        return ancient(str(STARTED)) if is_current else str(STARTED)

    own_rule.set_params(order=order, loaded=lambda wildcards: CONFIG.plugins)
    own_rule.set_input(started=started)


for own_rule in workflow.rules:
    if str(own_rule.script).startswith(str(ROOT / "scripts")) and "order" not in own_rule.params.keys():
        track(own_rule)
        # Slurm reads a % in a log's path as a pattern. A group's log is named without wildcards.
        if own_rule.has_wildcards() and any("%" in "".join(names) for names in SOURCES):
            own_rule.group = own_rule.group or own_rule.name


def begin_run():
    with one_message():
        LOCK.require()
        TRACKER.begin()


onstart:
    begin_run()


onsuccess:
    TRACKER.end("partial")


onerror:
    TRACKER.end("failed")
