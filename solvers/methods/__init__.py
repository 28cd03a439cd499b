"""The ways to find an allocation or a bound. None knows the portfolio or the front."""
