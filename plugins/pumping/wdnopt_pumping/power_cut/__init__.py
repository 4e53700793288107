"""The constraint `power_cut`: pressures hold while pumps stop, whenever that begins."""
