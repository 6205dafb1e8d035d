"""Expansion, pairings, diagrams, exact integrals, series and quadrature."""
