directions: steps
points: 2000
end_share: 0
path_share: 0.25
