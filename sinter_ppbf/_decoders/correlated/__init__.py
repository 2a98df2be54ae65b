"""`ppbf-correlated`: match once, and spend time only where the gap is small.

The `gate` asks a `first` and a `second` cheap question, which share `questions`. What is still
in doubt goes to the `ensemble`, one of the `windows` at a time. That uses `passes` and `beliefs`.
`state` says what they share, and `constants` holds all that was tuned.
"""
