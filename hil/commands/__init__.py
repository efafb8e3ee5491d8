"""One module for each `hyoko-hil` command, each with a `command` attribute."""
