"""Random processes: what may happen at each step, and what an observer believes."""
