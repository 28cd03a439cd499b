"""The published polynomial algorithms."""
