"""The models of modelling tools on their way in, and every export on its way out."""
