rule measure:
    """N1, N2 and RMS of every pair's average."""
    input:
        epochs=own("epochs.h5"),
        definition=own("definition.h5", "{montage}"),
    output:
        measures=own("measures.tsv", "{montage}"),
    log:
        own_log("measures", "{montage}"),
    # The shams wait for it.
    priority: 3
    conda:
        environment("detect")
    threads: 1
    resources:
        mem_mb=memory(blocks=3),
        runtime=minutes(per_gb=1),
    params:
        settings=CONFIG.section("measures"),
    script:
        script_file("detect/measures")


for family in PLAN.families:

    rule:
        name:
            f"detect_{family}"
        input:
            epochs=own("epochs.h5"),
            definition=own("definition.h5", "{montage}"),
        output:
            detections=own("detections.tsv", "{montage}", family),
            exports=[own(name, "{montage}") for name in PLAN.exports(family)],
        log:
            own_log(family, "{montage}"),
        # The slowest family starts first, so that no core waits for it at the end.
        priority: int(family == "frequency")
        conda:
            environment("detect")
        threads: 1
        resources:
            mem_mb=memory(blocks=4),
            runtime=minutes(per_gb=10),
        params:
            methods=CONFIG.method_settings(family),
            plugins=plugin_files(CONFIG.method_settings(family)),
            cleaned=CONFIG.epoch.clean_for,
            seed=CONFIG.seed,
        script:
            script_file("detect/detections")


rule measures:
    input:
        every("measures.tsv", CONFIG.montage_ids),


rule detections:
    input:
        detection_files(),
