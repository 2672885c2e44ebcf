# The ranking of strategies among short-lived patches, for cells that tumble and cells that reverse.
title: Patches, with and without reversal
study: marine
steps:
  patches:
    - task=optimize
    - env=patches
    - env.T=1e2,1e3
    - cell.reversal=0.5,1
    - strategy=adaptive,inverted,speculator
    - optimizer=cmaes
    - replicates=2
    - fitness.search_quota=auto
    - fitness.cells=5
    - task.cells=100
