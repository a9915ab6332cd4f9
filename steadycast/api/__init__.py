"""The steps of each run as plain functions, which the tasks, ``--direct`` and Python all call."""
