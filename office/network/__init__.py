"""The network as pure computation: its design (Art. 5, 6), check routes (24) and adjustment (25)."""
