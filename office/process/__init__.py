"""From a job's data to checked heights. `result` is the vocabulary; `run.process_job` does the work."""
