"""Rules as the engine sees them: a rulebook, and its ticks, fees and calendar."""
