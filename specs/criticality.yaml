# Rank the segments of a network by the demand that goes unserved when a pipe in one bursts.
version: 1
network: networks/market_town.inp
problem: criticality
objectives:
  - type: unserved_demand
    valves: tables/market_town_valves.csv
    required_pressure: 20 m
    weight: length
