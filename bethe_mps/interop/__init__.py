"""Conversions to the objects of other libraries."""
