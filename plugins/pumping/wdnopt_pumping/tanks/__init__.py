"""`tank_schedule`: tanks and pumps as a volume balance, after Miquelin (2019)."""
