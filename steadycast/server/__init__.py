"""The Prefect server that a command starts when none is set."""

from steadycast.basics import telemetry

telemetry.switch_off()
