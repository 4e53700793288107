# Match a model to two days of pressure readings, and find a leak that began on the second.
# The readings are simulated: the pipes are 15% rougher, and `bridge` leaks 1.5 L/s from 30:00.
version: 1
network: networks/valley.inp
problem:
  type: calibration
  readings: [{table: tables/valley_loggers.csv, measure: pressure, unit: m}]
  fit_until: 24 h
  new_loggers: 2
budget: {seconds: 30}
