"""Named correction profiles, and the stream of corrections that follows one."""
