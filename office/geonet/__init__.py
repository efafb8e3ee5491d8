"""GEONET: the stations near a job, the files that cover a span, and fetching them."""
