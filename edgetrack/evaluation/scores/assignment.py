"""The Hungarian method. SciPy has it too, but would add 140 MB to an installation."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Indices = NDArray[np.intp]


def best_assignment(worth: ArrayLike) -> tuple[Indices, Indices]:
    """The rows, in order, and the columns of the one-to-one pairing with the largest sum."""
    cost = -np.asarray(worth, float)
    if cost.shape[0] > cost.shape[1]:
        columns, rows = best_assignment(-cost.T)
        return np.sort(rows), columns[np.argsort(rows)]
    height, width = cost.shape
    row_price, column_price = np.zeros(height), np.zeros(width)
    column_of, row_of = np.full(height, -1, np.intp), np.full(width, -1, np.intp)
    for start in range(height):
        # Dijkstra's shortest path from this row to a free column, over the reduced costs.
        distance, came_from = np.full(width, np.inf), np.zeros(width, np.intp)
        settled = np.zeros(width, bool)
        row, reach = start, 0.0
        while row >= 0:
            through = reach + cost[row] - row_price[row] - column_price
            nearer = ~settled & (through < distance)
            distance[nearer], came_from[nearer] = through[nearer], row
            column = int(np.argmin(np.where(settled, np.inf, distance)))
            settled[column], reach, row = True, distance[column], int(row_of[column])
        taken = settled & (row_of >= 0)
        row_price[start] += reach
        row_price[row_of[taken]] += reach - distance[taken]
        column_price[settled] -= reach - distance[settled]
        while column >= 0:
            row = int(came_from[column])
            row_of[column] = row
            column_of[row], column = column, int(column_of[row])
    return np.arange(height), column_of
