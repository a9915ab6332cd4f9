"""``report.html`` and ``forecast.html``: each is one page that needs nothing but a browser."""

from steadycast.reporting.report.forecast_page import render_forecast
from steadycast.reporting.report.page import render_report

__all__ = ["render_forecast", "render_report"]
