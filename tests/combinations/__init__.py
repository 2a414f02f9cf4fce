"""Trials in combination: small studies that cover every pair of features, put by every route.

features.py   what a study may have; add a feature there
covering.py   which features each trial gets
trial.py      a study with its question, as the features build it
truth.py      the right answer, by direct simulation without noisyrel
routes.py     the ways to put the question to noisyrel
faults.py     what is wrong with the answers
records.py    running trials, and resuming
summary.py    the figures of many trials
"""
