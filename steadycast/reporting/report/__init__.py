"""``report.html``: one page that needs nothing but a browser."""

from steadycast.reporting.report.page import render_report

__all__ = ["render_report"]
