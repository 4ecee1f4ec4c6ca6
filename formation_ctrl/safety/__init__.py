"""The guard: a safety filter on the agent's command, and its constraints."""
