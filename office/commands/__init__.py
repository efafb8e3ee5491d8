"""One module for each `hyoko-office` command, each with a `command` attribute."""
