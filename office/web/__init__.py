"""The office's web pages. They read forms and show figures; the commands' own functions do the work."""
