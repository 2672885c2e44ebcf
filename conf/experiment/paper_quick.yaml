# The same as paper, with less precision.
defaults:
  - paper
  - _self_

replicates: 1
search_cells: 4
cells: 40
tracks: 100

caveat: >-
  This is the quick version, with fewer searches and cells than experiment=paper. Its errors are larger, and a
  search that ends short of the optimum can go unnoticed. Quote experiment=paper instead.
