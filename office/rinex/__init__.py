"""Anyone's RINEX, recognised by content and held in memory. Start at `holdings.read_rinex`."""
