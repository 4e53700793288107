"""`pump_schedule`: the pumps of an EPANET network, judged by extended-period simulation."""
