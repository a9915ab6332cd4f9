# Fine particles in Beijing, forecast every hour from live data.
# It needs no key:  steadycast serve examples/air_live.yaml
#
# Open-Meteo's air quality is a model's output. For a station's readings, set OPENAQ_API_KEY and write
#   air: {openaq: {location: NUMBER}, delay: 1h, max_stale: 6h}   and   target: air.pm25
name: air-live
sources:
  air:
    open_meteo:
      latitude: 39.91
      longitude: 116.40
      dataset: air_quality
      variables: [pm2_5, pm10, nitrogen_dioxide, ozone]
    max_stale: 6h
  weather:
    open_meteo:
      latitude: 39.91
      longitude: 116.40
      variables: [temperature_2m, dew_point_2m, surface_pressure, wind_speed_10m, precipitation]
    max_stale: 6h
target: air.pm2_5
horizons: [1, 6, 24]
schedule: {cron: "15 * * * *", timezone: UTC}
