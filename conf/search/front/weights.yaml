directions: weights
points: 2000
end_share: 1
path_share: 0
