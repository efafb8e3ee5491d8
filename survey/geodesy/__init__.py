"""Time, coordinates, the plane zones, the geoid and the semi-dynamic correction."""
