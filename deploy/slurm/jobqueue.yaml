# Dask's configuration, for ~/.config/dask/. It holds what a catalog may not: the code that jobs run.
jobqueue:
  slurm:
    python: /opt/trendmap/bin/python
    job-script-prologue:
      - export OPENBLAS_NUM_THREADS=1
    job-extra-directives:
      - --qos=normal
    log-directory: logs
