"""The relaxation by types, for agents who have few distinct costs or values."""
