"""Ways to find a policy. They see stages and processes, never a bus or a battery."""
