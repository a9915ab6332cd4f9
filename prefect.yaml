# Deployments for a Prefect server and a process worker. From this folder:
#
#   prefect work-pool create local --type process
#   prefect --no-prompt deploy --all
#   prefect worker start --pool local
#
# For your own studies, copy this file beside them and change each `study` and `schedules`. A path is absolute,
# or relative to the folder where you deploy. See docs/scheduling.md.
name: steadycast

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
  - name: market
    description: The Dow Jones on weekdays, once New York has closed and the day's bars are final.
    entrypoint: steadycast.flows.forecast.forecast_flow
    parameters: {study: examples/djia_live.yaml}
    schedules: [{cron: "30 18 * * 1-5", timezone: America/New_York}]
    concurrency_limit: 1
    work_pool: *local

  - name: air-quality
    description: Air quality, every hour.
    entrypoint: steadycast.flows.forecast.forecast_flow
    parameters: {study: examples/air_live.yaml}
    schedules: [{cron: "15 * * * *", timezone: UTC}]
    concurrency_limit: 1
    work_pool: *local

  - name: weekly
    description: The market study's backtest, which its live forecasts are compared with.
    entrypoint: steadycast.flows.backtest.backtest_flow
    parameters: {study: examples/djia_live.yaml}
    schedules: [{cron: "0 6 * * 6", timezone: America/New_York}]
    concurrency_limit: 1
    work_pool: *local

  - name: ad-hoc
    description: "Any study's backtest: prefect deployment run backtest/ad-hoc --param study=FILE"
    entrypoint: steadycast.flows.backtest.backtest_flow
    parameters: {study: examples/djia.yaml}
    concurrency_limit: 1
    work_pool: *local
