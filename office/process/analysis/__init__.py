"""From a job's data to solved baselines: set-ups, their pairs, and the waves in which they are solved."""
