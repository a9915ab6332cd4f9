# The Dow Jones study of Kooijman (2014), chapter 3: six feature sets by eight methods, 1 to 19 December 2008.
#
# As in the thesis, price levels are modelled, and a method is fitted once on 28 February to 28 November or
# slides. Unlike it, a week's searches are used only once the week is over, and cross-validation keeps time
# order. "dow jones", "stock market", "stocks" and "debt" stand in for its terms "DJIA", "stock market today",
# "stock" and "interest". Fifteen days cannot rank 48 methods: see thesis_2006_2011.yaml.
#
# Data, saved under data/markets beside this study:
#   djia.csv             ^DJI, daily from 2000, from Yahoo Finance (or write yahoo: ^DJI in place of the path)
#   vix.csv              the VIX history from Cboe (or write cboe: VIX)
#   trends_weekly/*.csv  weekly Google Trends exports from 2004, one a search term: crisis, debt, dow_jones,
#                        economy, finance, happy, stock_market and stocks
name: thesis-december-2008
sources:
  djia: {path: data/markets/djia.csv, columns: [open, high, low, close, volume]}
  vix: {path: data/markets/vix.csv, columns: [close]}
  trends: {path: data/markets/trends_weekly/*.csv}
target: djia.close
test: {start: 2008-12-01, end: 2008-12-19}
window: 192
refit_every: never
transform: level
features: {lags: 3, exogenous_lags: 3, inputs: [], indicators: false, calendar: false}
safeguards: false  # each method as published
methods:
  # 1. The last three closes. "-sh" is the thesis's short horizon: 75 rows, refitted every day.
  - &ols {name: nom ols, method: ols}
  - &ols_sh {name: nom ols-sh, method: ols, <<: &sh {window: 75, refit_every: 1}}
  - &lasso {name: nom lasso, method: lasso}
  - &lasso_sh {name: nom lasso-sh, method: lasso, <<: *sh}
  - &svr {name: nom svr, method: lssvr}
  - &rfe {name: nom rfe-svr, method: rfe+lssvr}
  - &svr_sh {name: nom svr-sh, method: lssvr, <<: *sh}
  - &wrfe {name: nom wrfe-svr-sh, method: wrfe+lssvr, <<: *sh}
  # 2. With one search term.
  - {<<: *ols, name: term ols, features: &term {inputs: trends.stock_market*}}
  - {<<: *ols_sh, name: term ols-sh, features: *term}
  - {<<: *lasso, name: term lasso, features: *term}
  - {<<: *lasso_sh, name: term lasso-sh, features: *term}
  - {<<: *svr, name: term svr, features: *term}
  - {<<: *rfe, name: term rfe-svr, features: *term}
  - {<<: *svr_sh, name: term svr-sh, features: *term}
  - {<<: *wrfe, name: term wrfe-svr-sh, features: *term}
  # 3. With all eight search terms.
  - {<<: *ols, name: gis ols, features: &gis {inputs: trends}}
  - {<<: *ols_sh, name: gis ols-sh, features: *gis}
  - {<<: *lasso, name: gis lasso, features: *gis}
  - {<<: *lasso_sh, name: gis lasso-sh, features: *gis}
  - {<<: *svr, name: gis svr, features: *gis}
  - {<<: *rfe, name: gis rfe-svr, features: *gis}
  - {<<: *svr_sh, name: gis svr-sh, features: *gis}
  - {<<: *wrfe, name: gis wrfe-svr-sh, features: *gis}
  # 4. With the VIX.
  - {<<: *ols, name: vix ols, features: &vix {inputs: vix}}
  - {<<: *ols_sh, name: vix ols-sh, features: *vix}
  - {<<: *lasso, name: vix lasso, features: *vix}
  - {<<: *lasso_sh, name: vix lasso-sh, features: *vix}
  - {<<: *svr, name: vix svr, features: *vix}
  - {<<: *rfe, name: vix rfe-svr, features: *vix}
  - {<<: *svr_sh, name: vix svr-sh, features: *vix}
  - {<<: *wrfe, name: vix wrfe-svr-sh, features: *vix}
  # 5. With the 17 technical indicators.
  - {<<: *ols, name: ind ols, features: &ind {indicators: true}}
  - {<<: *ols_sh, name: ind ols-sh, features: *ind}
  - {<<: *lasso, name: ind lasso, features: *ind}
  - {<<: *lasso_sh, name: ind lasso-sh, features: *ind}
  - {<<: *svr, name: ind svr, features: *ind}
  - {<<: *rfe, name: ind rfe-svr, features: *ind}
  - {<<: *svr_sh, name: ind svr-sh, features: *ind}
  - {<<: *wrfe, name: ind wrfe-svr-sh, features: *ind}
  # 6. With everything: 47 candidates.
  - {<<: *ols, name: tot ols, features: &tot {inputs: [trends, vix], indicators: true}}
  - {<<: *ols_sh, name: tot ols-sh, features: *tot}
  - {<<: *lasso, name: tot lasso, features: *tot}
  - {<<: *lasso_sh, name: tot lasso-sh, features: *tot}
  - {<<: *svr, name: tot svr, features: *tot}
  - {<<: *rfe, name: tot rfe-svr, features: *tot}
  - {<<: *svr_sh, name: tot svr-sh, features: *tot}
  - {<<: *wrfe, name: tot wrfe-svr-sh, features: *tot}
