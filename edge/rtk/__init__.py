"""RTK on the device: an observation inside the service, its corrections, and the job's points."""
