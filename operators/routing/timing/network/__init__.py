"""The scheduler for routes that depend on each other, timed as one network. It never breaks a rule of time.

A team is a set of visits of which all or none are served. A trial is a change to the network that can be rolled back.
A release is a time before which a visit may not start: the way in which the search waits for rooms and breaks.
"""
