# Every figure, table and video of Godány, Khatri and Goldstein (2017), and a check of their claims.
# table1.yaml holds the settings of the search.
defaults:
  - fig1
  - videos  # With fig2.
  - fig4
  - fig5
  - fig3    # With table1.
  - _self_

title: Optimal chemotactic responses in stochastic environments, recomputed
