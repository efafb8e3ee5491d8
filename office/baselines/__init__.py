"""Static baselines, mark to mark. `types` is the vocabulary; `solver.solve_baselines` does the work."""
