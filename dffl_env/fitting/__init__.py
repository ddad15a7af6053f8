"""Scenarios that resample an order history."""
