"""What to program on one device."""
