"""From adopted baselines to heights: repeats, closures, the adjustment and offsets."""
