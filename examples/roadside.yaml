# Temperature and nitrogen dioxide beside an Italian road, from the other sensors.
#
# Data: "Air Quality" (S. De Vito), set 360 of the UCI Machine Learning Repository. Save its CSV file as
# data/air/AirQualityUCI.csv beside this study, or write uci: 360 in place of the path to have it fetched.
name: roadside
sources:
  air:
    path: data/air/AirQualityUCI.csv
    columns: [co_gt, pt08_s1_co, c6h6_gt, pt08_s2_nmhc, nox_gt, pt08_s3_nox, no2_gt, pt08_s4_no2, pt08_s5_o3, t, rh, ah]
target: [air.t, air.no2_gt]
horizons: [1, 6, 24]
window: 4320
refit_every: 672
test: {start: 2004-12-01}
methods: [auto, bpa+ols, ridge, seasonal_naive]
