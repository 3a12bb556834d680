# Jungwirth (2020), whose unit of time is five minutes.
enabled: true
period: 25
raised: 5
decay: 0.0125
grace: 25
backtracks: 1000
