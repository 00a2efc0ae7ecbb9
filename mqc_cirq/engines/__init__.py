"""The engines: five methods of simulating an attempt under noise.

An engine is given a `Program`, which lists an attempt's slices (Trotter steps) and the noise
between them. It either simulates all of that program or refuses it.
"""
