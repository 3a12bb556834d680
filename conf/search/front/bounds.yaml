directions: bounds
points: 200
end_share: 0.3
path_share: 0.1
