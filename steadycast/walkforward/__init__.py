"""Windows, the backtest loop, scores and comparisons."""
