"""The deliverables of Art. 28."""
