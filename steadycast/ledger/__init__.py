"""The record of every issued forecast, and how it compares with the backtest."""
