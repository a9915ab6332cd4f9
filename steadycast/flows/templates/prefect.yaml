# Prefect deployments of one study. With a Prefect server running and PREFECT_API_URL set, run in this folder:
#
#   prefect work-pool create local --type process
#   prefect --no-prompt deploy --all
#   prefect worker start --pool local
#
# Deploy again after changing this file or moving the folder. Each run reads the study file afresh.
name: $name

# These two steps make a run start in the folder where you deployed, so that relative paths work.
build:
  - steadycast.flows.deploying.project_folder:
      id: project
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ project.folder }}"

definitions:
  work_pool: &local
    name: local
    job_variables:
      env:
        DO_NOT_TRACK: "true"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"

deployments:
  - name: $name
    description: Forecasts from the newest origin, and scores the forecasts whose outcomes have arrived.
    entrypoint: steadycast.flows.forecast.forecast_flow
    parameters: {study: $study}
    # A worker follows this schedule. The one in the study file is for steadycast serve.
    schedules: [$schedule]
    concurrency_limit: 1
    work_pool: *local
    # If STEADYCAST_WEBHOOK is set when you deploy, that address is told when the forecasts degrade.
    push:
      - steadycast.flows.deploying.create_alert: {study: $study}

  - name: $name
    description: The weekly backtest, which the live forecasts are compared with.
    entrypoint: steadycast.flows.backtest.backtest_flow
    parameters: {study: $study}
    schedules: [{cron: "0 3 * * 6", timezone: UTC}]
    concurrency_limit: 1
    work_pool: *local
