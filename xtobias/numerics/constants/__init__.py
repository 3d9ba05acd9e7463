"""Every number that the default model rests on and that `fit` does not estimate.

The comment above each starts with where it came from:

Physical
    A property of the atmosphere or of instruments.
Statistical
    It follows from a distribution, or is a published convention.
Tuned
    Chosen by its effect on errors at hidden stations. Unless the comment names others, these were
    Iowa's four airports in 2015, New York's three in 2013, Pernambuco's A341, A351 and A357 in
    2020, and part of Ireland in 2017. `benchmarks/networks.py` lists every station that had a part.
Guess
    A round number that was thought about, and not tested against others.

One set serves every network. `python -m benchmarks ablation` shows what each adaptation earns.
"""
