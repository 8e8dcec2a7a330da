# A Slurm cluster. docs/guides/cluster.md says how to add a partition and an account.
executor: slurm
jobs: 100
rerun-incomplete: true
# The run's record notices every other change: see rules/tracking.smk.
rerun-triggers: mtime
scheduler: greedy
keep-going: true
latency-wait: 60
# Each retry doubles the memory and time that rules/resources.smk asks for.
retries: 2
# Jobs of a few seconds share one submission for each recording, or recording and montage.
groups:
  - take_inventory=read
  - locate_contacts=read
  - find_pulses=read
  - define_montage=montage
  - measure=montage
  - detect_threshold=montage
