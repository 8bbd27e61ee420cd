"""Optical constants from files and models."""
