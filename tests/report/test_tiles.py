import numpy as np
from matplotlib.figure import Figure

from chemoexp.plots.tiles import draw_shares


def test_a_map_of_one_row_has_tiles_of_full_height():
    corners = draw_shares(Figure().subplots(), [50, 100], [20], np.array([[0.9, 1.0]]), 20).get_coordinates()
    assert corners[0, 0].tolist() == [-0.5, -0.5] and corners[-1, -1].tolist() == [1.5, 0.5]
