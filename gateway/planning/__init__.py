"""A job in, a plan out. The planner is handed its catalogue and its models."""
