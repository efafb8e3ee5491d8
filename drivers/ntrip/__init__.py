"""NTRIP: corrections from a caster."""
