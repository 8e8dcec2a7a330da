# Tells Snakemake which jobs are out of date by content, where it would go by dates and by `.snakemake/`.

from ccepflow.core.receipts import step_of
from ccepflow.tracking import STARTED, Tracker

with one_message():
    TRACKER = Tracker(PLAN, Path.cwd(), is_leader=bool(LOCK and not LOCK.is_busy))


def track(tracked):
    """Add the parameter `order`, for the job's receipt, and an input that is new if that order is."""
    inputs, params, orders = list(tracked.input), dict(tracked.params.items()), {}

    def order(wildcards):
        if (key := tuple(wildcards.items())) not in orders:
            values = {name: value(wildcards) if callable(value) else value for name, value in params.items()}
            source = source_at(wildcards) if "recording" in wildcards.keys() else None
            orders[key] = TRACKER.order(values, filled(inputs, wildcards), source)
        return orders[key]

    def started(wildcards):
        step, outputs = step_of(filled(tracked.log, wildcards)[0]), filled(tracked.output, wildcards)
        is_current = TRACKER.is_current(step, order(wildcards)["fingerprint"], outputs)
        return ancient(str(STARTED)) if is_current else str(STARTED)

    tracked.set_params(order=order, loaded=lambda wildcards: CONFIG.plugins)
    tracked.set_input(started=started)


for tracked in workflow.rules:
    if str(tracked.script).startswith(str(ROOT / "scripts")) and "order" not in tracked.params.keys():
        track(tracked)
        # Slurm reads a % in a log's path as a pattern. A group's log is named without wildcards.
        if tracked.has_wildcards() and any("%" in "".join(names) for names in SOURCES):
            tracked.group = tracked.group or tracked.name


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
