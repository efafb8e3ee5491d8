"""One module for each `hyoko` command, each with a `command` attribute."""
