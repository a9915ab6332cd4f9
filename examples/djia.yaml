# The Dow Jones' close and daily range, 2006 to 2011, from the VIX, technical indicators and Google searches.
#
# Data, saved under data/markets beside this study:
#   djia.csv             ^DJI, daily from 2000, from Yahoo Finance (or write yahoo: ^DJI in place of the path)
#   vix.csv              the VIX history from Cboe (or write cboe: VIX)
#   trends_weekly/*.csv  weekly Google Trends exports from 2004, one a search term
name: djia
sources:
  djia: {path: data/markets/djia.csv, columns: [open, high, low, close, volume]}
  vix: {path: data/markets/vix.csv, columns: [close]}
  trends: {path: data/markets/trends_weekly/*.csv}
target: [djia.close, djia.candle_range]
test: {start: 2006-01-01, end: 2011-02-22}
ablation: true
methods:
  - auto
  - bpa+ols
  - sbs+ols
  - lasso
  - {method: wrfe+lssvr, window: 75, features: {lags: 3, rolling: false}}
