"""The test rig: replay, simulated receivers, caster, faults, demo and benchmarks."""
