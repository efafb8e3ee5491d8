"""The office engine: baselines, checks, adjustment, deliverables and web pages."""
