"""The guard: `step(sample, now) -> command, events`. It has no clock, no socket and no model."""
