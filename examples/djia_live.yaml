# The Dow Jones close and daily range, forecast each weekday evening from live data.
# It needs the yahoo extra and no key:  steadycast serve examples/djia_live.yaml
name: djia-live
sources:
  djia: {yahoo: ^DJI, start: 2010-01-01, columns: [open, high, low, close, volume], calendar: XNYS}
  vix:  {cboe: VIX, columns: [close]}
target: [djia.close, djia.candle_range]
horizons: [1, 5]
methods: [auto, bpa+ols]
schedule: {cron: "30 18 * * 1-5", timezone: America/New_York}
