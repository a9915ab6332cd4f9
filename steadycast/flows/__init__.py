"""Prefect flows, and the server that they run on. Nothing heavy is imported until a flow is."""

from steadycast.basics import telemetry

telemetry.switch_off()
