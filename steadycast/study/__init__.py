"""A study's keys, defaults and checks, and the plan made from it. Bad input is refused here."""

from steadycast.study.keys import Study

__all__ = ["Study"]
