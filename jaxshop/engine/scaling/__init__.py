"""Runs that fill a device, or span several devices and processes."""
