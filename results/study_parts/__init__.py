"""The parts of the reference study. Each runs its campaigns, and saves CSV files or figures."""
