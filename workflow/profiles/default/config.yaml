# A workstation. `make run` and `ccepflow run` use this profile.
__use_yte__: true
__definitions__:
  - from ccepflow.core.limits import machine_memory_mb
cores: all
# Jobs run together only while the memory that they ask for fits.
resources:
  mem_mb: ?machine_memory_mb()
rerun-incomplete: true
# The run's record notices every other change: see rules/tracking.smk.
rerun-triggers: mtime
scheduler: greedy
