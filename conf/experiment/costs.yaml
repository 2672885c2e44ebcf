# The ranking of strategies when running uses up attractant. The field's mean concentration is 0.132.
title: The cost of running
study: costs
steps:
  costs:
    - task=optimize
    - cell.run_cost=0,0.05,0.1,0.2,0.4,0.8
    - strategy=adaptive,inverted,speculator
    - optimizer=cmaes
    - replicates=2
    - fitness.search_quota=auto
    - fitness.cells=5
    - task.cells=100
