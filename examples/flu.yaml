# Do Google searches help to forecast visits to the doctor for influenza-like illness in the US?
#
# A week's visits come out a week after its searches. They are dated here by the week in which they come out, so
# 1 ahead is the week just ended, whose searches are known and whose visits are not.
#
# Data, as collected by the R package argo, saved under data/flu beside this study:
#   GTdata.csv  86 search terms from Google Trends, weekly from 2004
#   visits.csv  the "% WEIGHTED ILI" of the CDC's ILINet.csv, each dated the Saturday after its week ends
#
# The CDC numbers its weeks in its own way, which Steadycast does not read. A national ILINet.csv begins with the
# week that ended on 4 October 1997, and these lines save visits.csv from it:
#
#   import pandas as pd
#   visits = pd.read_csv("data/flu/ILINet.csv", skiprows=1, na_values="X")["% WEIGHTED ILI"].rename("visits")
#   visits.index = pd.date_range("1997-10-11", periods=len(visits), freq="7D", name="Week ending")
#   visits["2004":].to_csv("data/flu/visits.csv")
name: flu
sources:
  cdc: {path: data/flu/visits.csv}
  searches: {path: data/flu/GTdata.csv}
target: cdc.visits
horizons: 1-3
test: {start: 2010-11-27, end: 2015-11-14}
methods: [auto, bpa+ols]
ablation: true
