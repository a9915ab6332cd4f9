"""What every layer uses: array types, safe files and text, checks on settings, and the telemetry switch."""
