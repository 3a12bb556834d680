# Ropke and Pisinger (2006).
reaction: 0.1
segment: 100
new_best: 33
improved: 9
accepted: 13
