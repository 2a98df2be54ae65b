"""`ppbf-correlated`: match once, and spend time only where cheap decodings disagree.

Start at `stages`. A matching that may have a rival is put to the test of `agreement`, by correlated
`passes`. What fails it goes to the `ensemble`, one of the `doubt_windows` at a time, which uses
`belief_matching`. `few_faults` keeps the code's distance. `gaps` are sought only when asked for.
`state` says what they share, and `constants` holds all that was chosen by measurement.
"""
