"""Distributions of particles, the rules that integrate them, and what each field publishes."""
