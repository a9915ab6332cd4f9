# Shanghai's PM2.5 from the weather, 1, 6 and 24 hours ahead, over 2015.
#
# Data: "PM2.5 Data of Five Chinese Cities" (S. Chen), set 394 of the UCI Machine Learning Repository,
# CC BY 4.0. Unpack it, and save the Shanghai file as data/air/shanghai.csv beside this study.
name: shanghai
sources:
  air:
    path: data/air/shanghai.csv
    columns: [PM_US Post, DEWP, HUMI, PRES, TEMP, cbwd, Iws, precipitation]
target: air.pm_us_post
horizons: [1, 6, 24]
window: 8760
refit_every: 672
test: {start: 2015-01-01, end: 2015-12-31}
methods: [auto, bpa+ols, ridge, seasonal_naive]
