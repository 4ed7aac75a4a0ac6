"""Evaluating a user's problem. Campaigns and `minimize` both do so by this chain:

`UserTask` -> its `call` -> `UserFunction` -> `Loaded` -> `Objective`
"""
