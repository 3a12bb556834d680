# Branch-price-and-cut beside the default search.
defaults:
  - default
  - _self_

name: exact
mip:
  proof_share: 0.9
exact:
  enabled: true
