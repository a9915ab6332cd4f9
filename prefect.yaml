# Deployments of the examples. With a Prefect server running and PREFECT_API_URL set, run in this folder:
#
#   prefect work-pool create local --type process
#   prefect --no-prompt deploy --all
#   prefect worker start --pool local
#
# `steadycast init` writes such a file for a study of your own. docs/scheduling.md has the whole recipe.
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
    push:
      - steadycast.flows.deploying.create_alert: {study: examples/djia_live.yaml}

  - name: air-quality
    description: Air quality, every hour.
    entrypoint: steadycast.flows.forecast.forecast_flow
    parameters: {study: examples/air_live.yaml}
    schedules: [{cron: "15 * * * *", timezone: UTC}]
    concurrency_limit: 1
    work_pool: *local
    push:
      - steadycast.flows.deploying.create_alert: {study: examples/air_live.yaml}

  - name: weekly
    description: The market study's backtest, which its live forecasts are compared with.
    entrypoint: steadycast.flows.backtest.backtest_flow
    parameters: {study: examples/djia_live.yaml}
    schedules: [{cron: "0 6 * * 6", timezone: America/New_York}]
    concurrency_limit: 1
    work_pool: *local

  - name: ad-hoc
    description: "The demo's backtest, or any study's: prefect deployment run backtest/ad-hoc --param study=FILE"
    entrypoint: steadycast.flows.backtest.backtest_flow
    concurrency_limit: 1
    work_pool: *local
