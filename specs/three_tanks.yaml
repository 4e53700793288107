# Schedule pumps by the hour on a balance of tanks, with no network file.
# Three tanks in hourly periods (Miquelin, 2019, after Toledo et al., 2008). Each demand is the
# middle of her range. With no loss, no hourly schedule can end within 25%.
version: 1
problem:
  type: tank_schedule
  step: 1 h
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
  loss: 5%
  end_within: 25%
budget: {seconds: 30}
