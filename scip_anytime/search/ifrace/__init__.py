"""The paper's method: iterated F-race."""
