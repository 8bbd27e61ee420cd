"""Plots of a sweep. Each draws on axes that it is given, so none needs pyplot."""
