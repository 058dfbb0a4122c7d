"""Go from settings to a day, a trained policy and its tests, all in memory."""
