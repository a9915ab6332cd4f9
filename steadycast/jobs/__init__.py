"""What a backtest, a forecast and an ingest do, in order. A flow and ``--direct`` run the same jobs."""
