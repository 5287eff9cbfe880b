"""A matrix that only rounding sets apart from its transpose is undirected, however it arrives."""

import numpy as np
import pandas
import pytest
import scipy.io
import scipy.sparse

import graphbc


def saved(name, save):
    return lambda matrix: (save(name, matrix), name)[1]


FORMS = {
    "array": np.array,
    "sparse": scipy.sparse.csc_array,
    "frame": pandas.DataFrame,
    "npy": saved("m.npy", np.save),
    "npz": saved("m.npz", lambda name, matrix: scipy.sparse.save_npz(name, scipy.sparse.csr_array(matrix))),
    "text": saved("m.txt", np.savetxt),
    "dense mtx": saved("m.mtx", lambda name, matrix: scipy.io.mmwrite(name, matrix, precision=17, symmetry="general")),
    "sparse mtx": saved(
        "m.mtx",
        lambda name, matrix: scipy.io.mmwrite(name, scipy.sparse.coo_array(matrix), precision=17, symmetry="general"),
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("options", [{}, {"drop_below": 0.1}, {"repeats": "mean"}])
def test_rounding_gives_no_direction(form, options):
    matrix = abs(np.corrcoef(np.random.default_rng(0).normal(size=(40, 30))))
    assert not np.array_equal(matrix, matrix.T)
    graph = graphbc.load(FORMS[form](matrix), weighted=True, **options)
    found = graph.to_scipy().toarray()
    assert not graph.directed and np.array_equal(found, found.T)
    np.testing.assert_allclose(found, matrix * (matrix >= options.get("drop_below", 0)) * (1 - np.eye(40)), rtol=1e-14)
    matrix[np.unravel_index(np.triu(matrix, 1).argmax(), matrix.shape)] *= 1 + 1e-10
    assert graphbc.load(FORMS[form](matrix), weighted=True, **options).directed


def test_a_cell_and_its_rounded_mirror_are_no_repeats():
    np.save("m.npy", [[0, 0.3], [0.1 + 0.2, 0]])
    assert graphbc.load("m.npy", weighted=True, repeats="sum").to_scipy().data.tolist() == [0.3, 0.3]
