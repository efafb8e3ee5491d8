"""The device: service, raw log, store, procedures, command line and terminal UI."""
