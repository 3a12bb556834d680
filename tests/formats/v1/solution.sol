Route #1: lunches vaccines forms
Route #2: ropes crates sacks
Route #3:
Cost 362.8
