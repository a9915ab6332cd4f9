"""Prefect tasks: thin wrappers that put a job's steps on record, and retry those that may pass."""

from steadycast.basics import telemetry

telemetry.switch_off()
