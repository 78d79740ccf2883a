"""The hot loops, in C, behind a typed interface on NumPy's arrays. `hatch_build.py` compiles them."""
