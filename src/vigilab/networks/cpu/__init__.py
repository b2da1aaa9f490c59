"""Quicker CPU forms of torch's layers. Other devices and exports take torch's own."""
