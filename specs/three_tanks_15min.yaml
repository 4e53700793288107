# Schedule pumps by the quarter hour on a balance of tanks.
# Three tanks in quarter hours (Miquelin, 2019, after Toledo et al., 2008). Each demand is the
# middle of her range.
version: 1
problem:
  type: tank_schedule
  step: 15 min
  tanks:
    - {id: 1, min_volume_m3: 270, max_volume_m3: 2000, initial_volume_m3: 270}
    - {id: 2, min_volume_m3: 270, max_volume_m3: 1000, initial_volume_m3: 270}
    - {id: 3, min_volume_m3: 270, max_volume_m3: 1000, initial_volume_m3: 270}
  pumps: tables/three_tanks_pumps.csv
  demands:
    - {tank: 1, flow_profile: town}
    - {tank: 2, flow_profile: town}
    - {tank: 3, flow_profile: town}
  profiles: tables/three_tanks_hours.csv
  loss: 0%
  end_within: 25%
budget: {seconds: 30}
