import os

from ccepflow.core.receipts import FINISHED


def recorded_files(wildcards):
    """A target that is named beside `all` belongs to the run too, even if the settings leave it out."""
    named = []
    for target in sorted(workflow.dag_settings.targets):
        if workflow.is_rule(target):
            asked = workflow.get_rule(target)
            named += filled(asked.output or asked.input, wildcards)
        else:
            named.append(os.path.normpath(target))
    return [name for name in dict.fromkeys([*result_files(), *named]) if name != str(FINISHED)]


rule record_run:
    """List the run's files, and delete those of earlier runs that no longer belong."""
    input:
        targets=recorded_files,
    output:
        finished=str(FINISHED),
    log:
        "logs/record.log",
    localrule: True
    conda:
        environment("detect")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        scope=lambda wildcards: vars(PLAN.scope),
        facts=lambda wildcards: TRACKER.facts,
    script:
        script_file("report/record")
