# For PBS, write `kind: pbs`, and `pbs:` in jobqueue.yaml.
cluster:
  kind: slurm
  workers: 64  # the most; each takes one core
  min_workers: 8
  cores: 8  # of each job
  memory: 16GB
  queue: short
  account: ozone
  walltime: "02:00:00"
  interface: ib0  # the scheduler listens on this network, and the jobs reach it there

datasets:
  demo:
    simulate: ozone
    model: laine2014
