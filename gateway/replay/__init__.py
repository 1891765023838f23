"""A recorded log through the real guard, faster than real time, writing to nothing."""
