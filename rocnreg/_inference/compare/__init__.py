"""Forwarding modules only."""
