# A deployment for a process work pool named trendmap, whose workers have trendmap installed.
#
#   export TRENDMAP_FOLDER=/srv/trendmap    # on the workers; it holds data_catalog.yaml
#   prefect deploy --prefect-file deploy/prefect.yaml --all
#   prefect worker start --pool trendmap
#
# Give the server and the worker the variables under `env` too: they load Prefect before trendmap.
name: trendmap

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $TRENDMAP_FOLDER }}"

deployments:
  - name: demo  # one deployment for each data set
    entrypoint: flows.reprocess.reprocess
    parameters:
      name: demo
      out: out
    schedules:
      - cron: "30 4 * * *"
        timezone: UTC
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
    work_pool:
      name: trendmap
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          PREFECT_SERVER_ANALYTICS_ENABLED: "false"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
