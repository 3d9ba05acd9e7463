"""Every number that the default model rests on and that `fit` does not estimate.

The comment above each starts with where it came from:

Physical
    A property of the atmosphere or of instruments.
Statistical
    It follows from a distribution, or is a published convention.
Tuned
    Chosen by its effect on errors at hidden stations. Unless the comment names others, these were
    New York's three airports in 2013, and those that `benchmarks/networks.py` lists as tuned.
Guess
    A round number that was thought about, and not tested against others.

One set serves every network. `python -m benchmarks ablation` shows what each adaptation earns.
"""
