rule: annealing
score: smooth
start_temperature: 1
end_temperature: 0.05
cooling: 0.9
cooling_period: 100
history: 200
