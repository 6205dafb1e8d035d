from bftsym.readers.tables.cells.values import coded


def test_labels_that_tie_in_natural_order_keep_the_order_in_which_they_came():
    labels = ["0" * zeros + "7" for zeros in (3, 0, 5, 1, 4, 2)]
    assert coded(["8", *labels, "6"])[1] == ["6", *labels, "8"]
