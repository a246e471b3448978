"""Conversions to the objects and files of other programs."""
