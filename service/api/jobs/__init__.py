"""Long computations."""
