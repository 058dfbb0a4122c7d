"""Simulate policies and compare them."""
