"""Buses on the streets: today's lines, running times, and tracing a line."""
