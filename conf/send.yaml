tracking:
  uri: null
