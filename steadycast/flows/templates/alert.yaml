# The Prefect automation that steadycast.flows.deploying.create_alert installs. That function fills in the
# names that follow a dollar sign. The Prefect server renders the payload, a Jinja template, for each event.
name: $name
description: Calls a webhook when a study's live forecasts are clearly worse than its backtest.
trigger:
  type: event
  posture: Reactive
  expect: [steadycast.forecast.degraded]
  match: {prefect.resource.id: "steadycast.study.$study"}
  threshold: 1
  within: 0
actions:
  - type: call-webhook
    block_document_id: "$webhook"
    payload: |
      {%- set study = $title -%}
      {%- set facts = event.payload -%}
      {%- set text -%}
      The live forecasts of {{ study }} are clearly worse than its backtest.
      {%- for alarm in facts.alarms[:10] %}
      {{ alarm.target }}, {{ alarm.method }}, {{ alarm.horizon }} ahead: {{ alarm.measure }} is
      {{- " %.4g" % alarm.live }} over the last {{ alarm.n }} forecasts, against
      {{- " %.4g" % alarm.backtest }} in the backtest.
      {%- endfor %}
      {%- if facts.count > 10 %}
      There are {{ facts.count }} alarms in all.
      {%- endif %}
      {%- endset -%}
      {{ dict(facts, text=text, study=study) | tojson }}
