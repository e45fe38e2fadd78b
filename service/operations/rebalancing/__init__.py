"""Rebalance the demands, keep and apply the plans, and evaluate the splits in force."""
