"""What an antenna would measure: orbits, clocks, atmosphere and noise."""
