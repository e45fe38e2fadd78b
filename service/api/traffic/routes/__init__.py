"""Traces, traffic models and bounds."""
