"""Chillers, curves and units: plain values."""
