"""Traces and traffic models."""
